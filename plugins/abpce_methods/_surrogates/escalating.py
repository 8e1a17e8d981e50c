"""The default surrogate: the paper's, for as long as one global polynomial will do."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE, PolynomialEnsemble
from abpce_methods._surrogates.shared.left_out import (
    error_near_zero,
    is_good_enough,
    left_out_errors,
)
from abpce_methods._threads import one_blas_thread

if TYPE_CHECKING:
    from abpce_methods._surrogates.polynomial.sparse_fit import SparseFit

_MOST_RUNS, _MOST_INPUTS = 1000, 200  # beyond these, Kriging keeps the user waiting
_REMARK = "One polynomial did not predict the runs well enough, so a Kriging residual was added."


@attrs.frozen(kw_only=True)
class Escalating(BootstrapPCE):
    """Bootstrap PCE, and PC-Kriging once that mispredicts left-out runs near the limit state."""

    @one_blas_thread()
    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        kriging = self._kriging
        too_large = len(data.y) > _MOST_RUNS or data.u.shape[1] > _MOST_INPUTS
        if data.noisy and not too_large:
            return kriging.fit(data, rng)
        curvature, terms = self.scale_and_terms(data)
        if too_large or _predicts_well(data, curvature, terms):
            return self.bootstrapped(data, curvature, terms, rng)
        other = kriging.fit(data, rng)
        return attrs.evolve(other, remark=other.remark or _REMARK)

    @property
    def _kriging(self) -> PolynomialChaosKriging:
        """With the same options. Beside a residual, a trend needs no high degree."""
        lowest, highest = self.degree
        enough = max(lowest, PolynomialChaosKriging().degree[1])
        return PolynomialChaosKriging(
            degree=(lowest, min(highest, enough)),
            q_norm=self.q_norm,
            max_interaction=self.max_interaction,
            replicates=self.replicates,
        )


def _predicts_well(data: TrainingData, curvature: float, terms: "SparseFit") -> bool:
    """By the score of all other forms. Without a residual, it serves only if it leaves none."""
    from abpce_methods._surrogates.shared.warp import warp, warped

    on_scale = PolynomialEnsemble.without_doubt(terms, warp(data.y, curvature), replicates=1)
    ensemble = warped(on_scale, curvature)
    optimism = len(data.y) / max(len(data.y) - len(terms.psi), 1)  # its terms were picked
    errors = left_out_errors(terms.psi, data.y - ensemble.predict(data.u))
    return is_good_enough(data, optimism * error_near_zero(data.y, errors))
