"""The surrogate: rank and degree by cross-validation, and bootstrap replicates."""

import itertools

import attrs
import numpy as np

from abpce_core import Array, Design
from abpce_core.polynomials import MAX_DEGREE, Family, families
from abpce_lra._als import Fits, fits_by_rank

_FOLDS = 5
_WHOLE = attrs.validators.instance_of(int)


def _polynomials(of: tuple[Family, ...], u: Array, degree: int) -> Array:
    return np.array([family.evaluate(u[:, v], degree) for v, family in enumerate(of)])


@attrs.frozen(eq=False)
class LowRankEnsemble:
    families: tuple[Family, ...]
    best: Fits
    resampled: Fits

    def _evaluate(self, fits: Fits, u: Array) -> Array:
        return fits.evaluate(_polynomials(self.families, u, fits.factors.shape[-1] - 1))

    def predict(self, u: Array) -> Array:
        return np.asarray(self._evaluate(self.best, u)[0])

    def replicates(self, u: Array) -> Array:
        return self._evaluate(self.resampled, u).T


@attrs.frozen(kw_only=True)
class LowRank:
    """A sum of products of one-variable polynomials (Konakli and Sudret, 2016)."""

    max_rank: int = attrs.field(default=3, validator=[_WHOLE, attrs.validators.ge(1)])
    max_degree: int = attrs.field(
        default=3, validator=[_WHOLE, attrs.validators.ge(1), attrs.validators.le(MAX_DEGREE)]
    )
    replicates: int = attrs.field(default=50, validator=[_WHOLE, attrs.validators.ge(2)])

    def fit(self, design: Design, rng: np.random.Generator) -> LowRankEnsemble:
        n, basis = len(design.y), families(design.inputs)
        polynomials = _polynomials(basis, design.u, self.max_degree)
        scale = float(design.y.std()) or 1.0
        y = (design.y - design.y.mean()) / scale
        degree, rank = self._cross_validate(polynomials, y, rng)
        counts = np.vstack([np.ones(n), rng.multinomial(n, np.full(n, 1 / n), self.replicates)])
        by_rank = fits_by_rank(polynomials[:, : degree + 1], y, counts)
        fits = next(itertools.islice(by_rank, rank - 1, None))
        weights = scale * fits.weights
        weights[:, 0] += design.y.mean()
        best, others = (Fits(fits.factors[:, :, s], weights[s]) for s in (slice(1), slice(1, None)))
        return LowRankEnsemble(basis, best, others)

    def _cross_validate(
        self, polynomials: Array, y: Array, rng: np.random.Generator
    ) -> tuple[int, int]:
        folds = min(_FOLDS, len(y))
        held_out = rng.permutation(len(y)) % folds == np.arange(folds)[:, None]
        errors = {}
        for degree in range(1, self.max_degree + 1):
            values = polynomials[:, : degree + 1]
            by_rank = fits_by_rank(values, y, 1.0 - held_out)
            for rank, fits in enumerate(itertools.islice(by_rank, self.max_rank), 1):
                errors[degree, rank] = ((fits.evaluate(values) - y)[held_out] ** 2).mean()
                if errors[degree, rank] > errors.get((degree, rank - 1), np.inf):
                    break
        return min(errors, key=errors.__getitem__)
