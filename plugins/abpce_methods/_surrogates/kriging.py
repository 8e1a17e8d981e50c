"""Kriging surrogates, with and without a polynomial chaos trend."""

import attrs
import numpy as np

from abpce_core import Design, Ensemble
from abpce_methods import _options


@attrs.frozen(kw_only=True)
class Kriging:
    """An anisotropic Gaussian process around a constant. Replicates are posterior draws."""

    kernel: str = _options.choice("matern52", "gaussian")
    replicates: int = _options.count(100, 2, 10_000)

    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._surrogates.kriging_fit import fit_kriging

        return fit_kriging(design, [], self.kernel, self.replicates, rng)


@attrs.frozen(kw_only=True)
class PolynomialChaosKriging(Kriging):
    """A sparse polynomial chaos trend with a Kriging residual."""

    degree: tuple[int, int] = _options.degrees((1, 4))
    q_norm: float | None = _options.positive(None, 1)
    max_interaction: int | None = _options.count(None, 1, 20)
    warp: bool = _options.choice(True, False)  # fit on a logarithmic scale, where that is simpler

    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        from abpce_methods._surrogates import kriging_fit, warp
        from abpce_methods._surrogates.sparse_fit import adaptive_fit, candidate_sets

        sets = list(candidate_sets(design, self.degree, self.q_norm, self.max_interaction))
        sparse, curvature = adaptive_fit(sets, design.y), 0.0
        if self.warp and not sparse.exact:
            curvature = warp.choose_curvature(sets[:2], design.y)
        if curvature:
            design = attrs.evolve(design, y=warp.warp(design.y, curvature))
            sparse = adaptive_fit(sets, design.y)
        trends = [sparse, *kriging_fit.whole_plane(design)]
        ensemble = kriging_fit.fit_kriging(design, trends, self.kernel, self.replicates, rng)
        return warp.WarpedEnsemble(ensemble, curvature) if curvature else ensemble
