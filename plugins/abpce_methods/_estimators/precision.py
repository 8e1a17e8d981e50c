"""How precise an estimate must be."""

import attrs

from abpce_core import Draws
from abpce_methods import _options


@attrs.frozen(kw_only=True)
class ToTarget:
    """Samples until the CoV is `target_cov` for the reported estimate, `search_cov` before that.

    Common random numbers keep the ratios between replicates accurate at the coarser one.
    """

    target_cov: float = _options.positive(0.01, 1)
    search_cov: float = _options.positive(0.05, 1)
    max_size: int = _options.count(4_000_000, 1000, 100_000_000)  # a fortieth during the search

    def goal(self, draws: Draws) -> tuple[float, int]:
        """The CoV to reach, and the most surrogate evaluations to spend on it."""
        if draws.final:
            return self.target_cov, self.max_size
        return max(self.search_cov, self.target_cov), self.max_size // 40
