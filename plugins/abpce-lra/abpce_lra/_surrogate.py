"""The surrogate: the rank by leave-one-out error, and replicates from the linearised posterior."""

import attrs
import numpy as np

from abpce_core import Array, Design
from abpce_core.polynomials import MAX_DEGREE, Family, families
from abpce_lra._fit import fits_by_rank
from abpce_lra._tensor import Tensor

_WHOLE = attrs.validators.instance_of(int)
_WORTH_A_PRODUCT = 0.85  # of the error without it
_LOOSE_BEYOND = 0.5  # deviations of g: runs further from the limit state count less
_ROWS = 512  # points at a time


def _polynomials(of: tuple[Family, ...], u: Array, degree: int) -> Array:
    return np.array([family.evaluate(u[:, v], degree)[1:] for v, family in enumerate(of)])


@attrs.frozen(eq=False)
class LowRankEnsemble:
    families: tuple[Family, ...]
    best: Tensor
    changes: Array  # (P, B) of its parameters

    def _at(self, u: Array) -> Array:
        return _polynomials(self.families, u, self.best.factors.shape[2])

    def predict(self, u: Array) -> Array:
        return self.best.evaluate(self._at(u))

    def replicates(self, u: Array) -> Array:
        values = np.empty((len(u), self.changes.shape[1]))
        for rows in (slice(start, start + _ROWS) for start in range(0, len(u), _ROWS)):
            polynomials = self._at(u[rows])
            values[rows] = self.best.derivatives(polynomials).T @ self.changes
            values[rows] += self.best.evaluate(polynomials)[:, None]
        return values


@attrs.frozen(kw_only=True)
class LowRank:
    """A sum of products of one-variable polynomials (Konakli and Sudret, 2016)."""

    max_rank: int = attrs.field(default=3, validator=[_WHOLE, attrs.validators.ge(1)])
    max_degree: int = attrs.field(
        default=3, validator=[_WHOLE, attrs.validators.ge(1), attrs.validators.le(MAX_DEGREE)]
    )
    replicates: int = attrs.field(default=50, validator=[_WHOLE, attrs.validators.ge(2)])

    def fit(self, design: Design, rng: np.random.Generator) -> LowRankEnsemble:
        basis, mean, scale = families(design.inputs), design.y.mean(), float(design.y.std()) or 1.0
        looseness = np.hypot(1, design.y / (_LOOSE_BEYOND * scale))
        polynomials = _polynomials(basis, design.u, self.max_degree)
        fits = fits_by_rank(
            polynomials, (design.y - mean) / scale, looseness / looseness.min(), rng
        )
        fit = next(fits)
        while len(fit.tensor.weights) < self.max_rank:
            if not (larger := next(fits)).error < _WORTH_A_PRODUCT * fit.error:
                break
            fit = larger
        variances, axes = np.linalg.eigh(fit.covariance)
        draws = rng.standard_normal((len(axes), self.replicates))
        changes, tensor = axes * np.sqrt(variances.clip(0)) @ draws, fit.tensor
        changes[: 1 + len(tensor.weights)] *= scale
        best = Tensor(mean + scale * tensor.constant, scale * tensor.weights, tensor.factors)
        return LowRankEnsemble(basis, best, changes)
