"""The default estimator, which picks a method by the size of the probability."""

import math

import attrs
import numpy as np

from abpce_core import Array, Draws, Estimate, LimitState
from abpce_methods._estimators.importance import ImportanceSampling
from abpce_methods._estimators.precision import ToTarget
from abpce_methods._estimators.sample import FAILURES, Sample, equally_likely
from abpce_methods._estimators.subset import SubsetSimulation
from abpce_methods._threads import one_blas_thread

_GLANCE, _FIRST_LOOK = 2000, 10_000  # points, to see whether Monte Carlo is affordable
_BLOCK = 50_000
_ROUNDING = 1e-9  # the relative error of a probability that went through its scores
_NEGLIGIBLE = 1e-4  # of Pf
_FEWEST_CANDIDATES, _MOST_CANDIDATES = 50, 2000


@attrs.frozen(kw_only=True)
class Automatic(ToTarget):
    """Monte Carlo while that is affordable, then importance sampling.

    Subset simulation takes over where no mixture fits the failure domain well enough.
    """

    @one_blas_thread()
    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        lattice = limit_state.lattice
        if lattice and lattice.points is not None and lattice.probabilities is not None:
            return _summed(limit_state, lattice.points, lattice.probabilities, draws)
        target, most = self.goal(draws)
        sample, block = Sample(limit_state, draws.rng), 0
        # Monte Carlo needs (1 - Pf) / (Pf CoV^2) points, and may have half of the most.
        pool, least_pf = draws.common_pool(_FIRST_LOOK), 2 / (most * target**2 + 2)
        glance = pool.points(slice(_GLANCE))
        if (limit_state.predict(glance) <= 0).mean() >= least_pf / 3:
            sample.add(pool)
        if sample.size and sample.size * (sample.cov / target) ** 2 <= most / 2:
            while sample.cov > target:
                block += 1
                sample.add(draws.common_pool(_BLOCK if draws.final else _FIRST_LOOK, block))
            return sample.estimate(resolution=3 / sample.size)  # the rule of three
        options = attrs.asdict(self)
        estimate = ImportanceSampling(**options).estimate(limit_state, draws)
        if draws.final and estimate.pf > 0 and estimate.cov > 2 * target:
            other = SubsetSimulation(**options).estimate(limit_state, draws)
            return other if other.cov < estimate.cov else estimate
        return estimate


def _summed(limit_state: LimitState, u: Array, probabilities: Array, draws: Draws) -> Estimate:
    """Pf = sum p_i [g_i <= 0] over all the points of discrete inputs, with no sampling error."""
    fails, best = limit_state.replicates(u) <= 0, limit_state.predict(u)
    pf, replicate_pf = (np.minimum(probabilities @ failing, 1.0) for failing in (best <= 0, fails))
    # A point in doubt that is far too rare to matter comes after those nearest to failure.
    in_doubt = fails.any(axis=1) & ~fails.all(axis=1)
    likely = probabilities >= _NEGLIGIBLE * pf
    rows = np.lexsort((np.where(in_doubt, -probabilities, np.abs(best)), ~in_doubt, ~likely))
    rows = rows[: max(min((in_doubt & likely).sum(), _MOST_CANDIDATES), _FEWEST_CANDIDATES)]
    failures = equally_likely(u, probabilities * (best <= 0), FAILURES, draws.rng)
    cov = _ROUNDING if pf else math.inf
    return Estimate(float(pf), replicate_pf, cov, u[rows], probabilities[rows], failures)
