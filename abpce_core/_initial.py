"""The initial design (section 2.3.1)."""

import itertools

import numpy as np

from abpce_core._errors import PluginError
from abpce_core._plugins import Sampler, contracts, stream
from abpce_core._support import SAME_POINT, Array, nearest_distance, whole


def initial_size(sampler: Sampler, dimension: int) -> int:
    size = getattr(sampler, "size", None)
    return max(12, dimension + 4) if size is None else whole(size, "The initial size", 3)


def space_filling(sampler: Sampler, size: int, k: int, known: Array, seed: int) -> Array:
    """The first k unused points of the initial design, and of further designs like it."""
    dimension, chosen = known.shape[1], known[:0]
    for block in itertools.count():
        if len(chosen) >= k:
            break
        if block > k + len(known) + 100:
            raise PluginError(f"{type(sampler).__name__} gives no new points.")
        u = sampler.sample(size, dimension, stream(seed, "initial", block))
        u = contracts.checked_points(u, dimension, sampler)
        fresh = nearest_distance(u, np.vstack([known, chosen])) > SAME_POINT
        chosen = np.vstack([chosen, u[fresh]])
    return chosen[:k]
