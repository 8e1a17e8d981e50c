"""The default surrogate: the paper's, for as long as one polynomial fits every run."""

import attrs
import numpy as np

from abpce_core import TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging
from abpce_methods._surrogates.polynomial.pce import BootstrapPCE
from abpce_methods._threads import one_blas_thread

_MOST_RUNS, _MOST_INPUTS = 1000, 200  # beyond these, Kriging keeps the user waiting
_REMARK = "One polynomial did not predict the runs well enough, so a Kriging residual was added."


@attrs.frozen(kw_only=True)
class Escalating(BootstrapPCE):
    """Bootstrap PCE while that is exact, and otherwise PC-Kriging.

    A polynomial that is only nearly exact has picked its few terms from thousands. Its bootstrap
    and its left-out error then both hide how far it is off.
    """

    @one_blas_thread()
    def fit(self, data: TrainingData, rng: np.random.Generator) -> Fit:
        kriging = self._kriging
        too_large = len(data.y) > _MOST_RUNS or data.u.shape[1] > _MOST_INPUTS
        if data.noisy and not too_large:
            return kriging.fit(data, rng)
        curvature, terms = self.scale_and_terms(data)
        if too_large or terms.exact:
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
