"""The default estimator, which picks a method by the size of the probability."""

import attrs

from abpce_core import Draws, Estimate, LimitState
from abpce_methods._estimators.importance import ImportanceSampling
from abpce_methods._estimators.precision import ToTarget
from abpce_methods._estimators.sample import Sample
from abpce_methods._estimators.subset import SubsetSimulation

_FIRST_LOOK = 10_000
_BLOCK = 50_000


@attrs.frozen(kw_only=True)
class Automatic(ToTarget):
    """Monte Carlo while that is affordable, then importance sampling.

    Subset simulation takes over where no mixture fits the failure domain well enough.
    """

    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        target, most = self.goal(draws)
        sample, block = Sample(limit_state, draws.rng), 0
        sample.add(draws.common_pool(_FIRST_LOOK))
        if sample.size * (sample.cov / target) ** 2 <= most / 2:
            while sample.cov > target:
                block += 1
                sample.add(draws.common_pool(_BLOCK if draws.final else _FIRST_LOOK, block))
            return sample.estimate(resolution=3 / sample.size)
        options = attrs.asdict(self)
        estimate = ImportanceSampling(**options).estimate(limit_state, draws)
        if draws.final and estimate.pf > 0 and estimate.cov > 2 * target:
            other = SubsetSimulation(**options).estimate(limit_state, draws)
            return other if other.cov < estimate.cov else estimate
        return estimate
