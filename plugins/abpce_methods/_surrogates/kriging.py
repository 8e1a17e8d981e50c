"""Kriging surrogates, with and without a polynomial chaos trend."""

import attrs
import numpy as np

from abpce_core import Design, Ensemble
from abpce_methods import _options
from abpce_methods._threads import one_blas_thread


@attrs.frozen(kw_only=True)
class Kriging:
    """An anisotropic Gaussian process around a constant. Replicates are posterior draws."""

    kernel: str = _options.choice("matern52", "gaussian")
    replicates: int = _options.count(100, 2, 10_000)

    @one_blas_thread()
    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._surrogates import kriging_fit, trends

        kriging_fit.check_size(design)
        constant = kriging_fit.constant_fit(design)
        if constant.exact:
            return kriging_fit.without_residual(constant, design.y, self.replicates)
        trial = kriging_fit.around(design, trends.polynomial(constant.basis), self._is_gaussian)
        return trial.tuned().ensemble(self.replicates, rng)

    @property
    def _is_gaussian(self) -> bool:
        return self.kernel == "gaussian"


@attrs.frozen(kw_only=True)
class PolynomialChaosKriging(Kriging):
    """A trend with a Kriging residual, or smooth pieces: whichever predicts left-out runs best."""

    degree: tuple[int, int] = _options.degrees((1, 4))
    q_norm: float | None = _options.positive(None, 1)
    max_interaction: int | None = _options.count(None, 1, 20)
    warp: bool = _options.choice(True, False)  # fit on a logarithmic scale, where that is simpler

    @one_blas_thread()
    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._surrogates import kriging_fit, trends, warp
        from abpce_methods._surrogates.kinks.choice import smooth_or_pieces
        from abpce_methods._surrogates.sparse_fit import adaptive_fit, candidate_sets

        kriging_fit.check_size(design)
        sets = list(candidate_sets(design, self.degree, self.q_norm, self.max_interaction))
        sparse, curvature, y = adaptive_fit(sets, design.y), 0.0, design.y
        if self.warp and not sparse.exact:
            curvature = warp.choose_curvature(sets[:2], design.y)
        if curvature:
            y = warp.warp(design.y, curvature)
            sparse = adaptive_fit(sets, y)
        constant, gaussian = kriging_fit.constant_fit(design), self._is_gaussian
        for fit in (fit for fit in (constant, sparse) if fit.exact):
            return warp.warped(kriging_fit.without_residual(fit, y, self.replicates), curvature)
        bases = [constant.basis, sparse.basis] if len(sparse.psi) > 1 else [constant.basis]
        trials = [
            kriging_fit.around(design, trends.polynomial(b), gaussian, curvature) for b in bases
        ]
        trials.append(kriging_fit.around_power_law(design, gaussian, self.warp))
        best = kriging_fit.or_along_few_directions(design, kriging_fit.best_of(trials), gaussian)
        return smooth_or_pieces(design, best, self.replicates, rng)
