"""Kriging surrogates, with and without a polynomial chaos trend."""

import attrs
import numpy as np

from abpce_core import Design, Fit
from abpce_methods import _options
from abpce_methods._threads import one_blas_thread


@attrs.frozen(kw_only=True)
class Kriging:
    """An anisotropic Gaussian process around a constant. Replicates are posterior draws."""

    kernel: str = _options.choice("matern52", "gaussian")
    replicates: int = _options.count(100, 2, 10_000)

    @one_blas_thread()
    def fit(self, design: Design, rng: np.random.Generator) -> Fit:
        from abpce_methods._surrogates.kriging import trends, trials

        trials.check_size(design)
        constant = trials.constant_fit(design)
        if constant.exact:
            return trials.without_residual(constant, design.y, self.replicates)
        trial = trials.around(design, trends.polynomial(constant.basis), self._is_gaussian)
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
    def fit(self, design: Design, rng: np.random.Generator) -> Fit:
        from abpce_methods._surrogates.kriging import trends, trials
        from abpce_methods._surrogates.kriging.or_pieces import smooth_or_pieces
        from abpce_methods._surrogates.polynomial.curvature import choose_curvature
        from abpce_methods._surrogates.polynomial.sparse_fit import adaptive_fit, candidate_sets
        from abpce_methods._surrogates.shared import warp

        trials.check_size(design)
        if design.noisy:  # among noise, picking terms drops small ones and claims them to be 0
            best = trials.around_power_law(design, self._is_gaussian, self.warp).tuned()
            return smooth_or_pieces(design, best, self.replicates, rng)
        sets = list(candidate_sets(design, self.degree, self.q_norm, self.max_interaction))
        sparse, curvature, y = adaptive_fit(sets, design.y), 0.0, design.y
        if self.warp and not sparse.exact:
            curvature = choose_curvature(sets[:2], design.y)
        if curvature:
            y = warp.warp(design.y, curvature)
            sparse = adaptive_fit(sets, y)
        constant, gaussian = trials.constant_fit(design), self._is_gaussian
        for fit in (fit for fit in (constant, sparse) if fit.exact):
            return warp.warped(trials.without_residual(fit, y, self.replicates), curvature)
        bases = [constant.basis, sparse.basis] if len(sparse.psi) > 1 else [constant.basis]
        tried = [trials.around(design, trends.polynomial(b), gaussian, curvature) for b in bases]
        tried.append(trials.around_power_law(design, gaussian, self.warp))
        best = trials.or_along_few_directions(design, trials.best_of(tried), gaussian)
        return smooth_or_pieces(design, best, self.replicates, rng)
