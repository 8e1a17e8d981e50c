"""The parts of importance sampling, for a question that weighs its own sample."""

import numpy as np

from abpce_core import Array, LimitState
from abpce_methods._estimators.importance import density_on
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._estimators.scouting import scout

__all__ = ["density_on", "equally_likely", "failure_regions"]


def failure_regions(limit_state: LimitState, size: int, rng: np.random.Generator) -> list[Array]:
    """Sets of failing points, by subset simulation with `size` points a level; none if safe."""
    return [walk.failing for walk in scout(limit_state, size, rng) if len(walk.failing)]
