"""The initial design (section 2.3.1)."""

import numpy as np

from abpce_core._draws import stream
from abpce_core._errors import PluginError
from abpce_core._inputs import Lattice, new_points, runnable
from abpce_core._plugins import Sampler, contracts
from abpce_core._support import Array

_BLOCKS = 5  # designs to try, before the discrete points that are left are taken in turn


def space_filling(
    sampler: Sampler, size: int, k: int, known: Array, seed: int, lattice: Lattice | None
) -> Array:
    """The first k unused points of the initial design, and of further designs like it.

    There are fewer if discrete inputs have no more.
    """
    dimension, used, wanted = known.shape[1], known, len(known) + k
    last_resort = lattice.points if lattice else None
    for block in range(_BLOCKS if last_resort is not None else wanted + 100):
        if len(used) >= wanted:
            break
        u = sampler.sample(size, dimension, stream(seed, "initial", block))
        u, rows = new_points(contracts.checked_points(u, dimension, sampler), used, lattice)
        used = np.vstack([used, u[rows]])
    if len(used) < wanted:
        if last_resort is None:
            raise PluginError(f"{type(sampler).__name__} gives no new points.")
        left = runnable(last_resort, used, lattice)
        used = np.vstack([used, left[np.argsort(np.linalg.norm(left, axis=1))]])
    return used[len(known) : wanted]
