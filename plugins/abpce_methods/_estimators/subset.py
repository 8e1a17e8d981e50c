"""Subset simulation (Au and Beck 2001) on the surrogate."""

import math

import attrs
import numpy as np

from abpce_core import Array, Draws, Estimate, LimitState, Pool
from abpce_methods._estimators.levels import descend
from abpce_methods._estimators.precision import ToTarget
from abpce_methods._estimators.regions import conclude
from abpce_methods._estimators.sample import Sample
from abpce_methods._threads import one_blas_thread


@attrs.frozen(kw_only=True)
class SubsetSimulation(ToTarget):
    """Independent runs, whose levels together weigh all space and so serve every replicate.

    The scatter between runs gives a CoV that includes the correlation within chains.
    """

    @one_blas_thread()
    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        target, most = self.goal(draws)
        size = min(10_000 if draws.final else 2000, max(most // 20, 500))
        sample, cov = Sample(limit_state, draws.rng), math.inf
        runs: list[float] = []

        def lowest(u: Array) -> Array:
            return limit_state.replicates(u).min(axis=1)

        spent, fewest = 0, 10 if draws.final else 4  # runs, for their scatter to tell a CoV
        while len(runs) < fewest or (target < cov < math.inf and spent < most):
            # The first run follows the lowest replicate, to meet regions that only some predict.
            drive = limit_state.predict if runs or draws.final else lowest
            levels = descend(drive, draws.dimension, size, draws.rng)
            runs.append(sample.add(Pool(levels.u.T), levels.weights * size, size))
            spent += len(levels.u)
            if len(runs) > 1 and sample.pf > 0:
                cov = float(np.std(runs, ddof=1) / np.mean(runs) / math.sqrt(len(runs)))
        return conclude(sample, limit_state, draws.rng, cov)
