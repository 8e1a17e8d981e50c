"""Monte Carlo on the surrogate (section 2.3.2)."""

import attrs
import numpy as np

from abpce_core import Draws, Estimate, LimitState, Pool
from abpce_methods import _options
from abpce_methods._estimators.sample import Sample

_BLOCK_VALUES = 10_000_000


@attrs.frozen(kw_only=True)
class MonteCarlo:
    """A pool of `size` points: the same in every iteration, or redrawn.

    With `target_cov` it grows by `size` at a time, up to `max_size`, until that CoV is reached.
    """

    size: int = _options.count(1_000_000, 100, 100_000_000)
    redraw: bool = _options.choice(False, True)
    target_cov: float | None = _options.positive(None, 1)
    max_size: int = _options.count(10_000_000, 100, 100_000_000)

    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        sample, block = Sample(limit_state, draws.rng), 0
        largest_block = min(_BLOCK_VALUES // draws.dimension, 1_000_000)
        while sample.size < self.size or self._too_coarse(sample):
            limit = self.size if sample.size < self.size else self.max_size
            size = min(largest_block, self.size, limit - sample.size)
            if self.redraw:
                pool = Pool(draws.rng.standard_normal((draws.dimension, size), dtype=np.float32))
            else:
                pool = draws.common_pool(size, block)
            sample.add(pool)
            block += 1
        return sample.estimate(resolution=3 / sample.size)  # the rule of three

    def _too_coarse(self, sample: Sample) -> bool:
        growing = self.target_cov is not None and sample.size < self.max_size
        return growing and sample.cov > (self.target_cov or 0)
