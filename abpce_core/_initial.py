"""The initial design (section 2.3.1)."""

import numpy as np

from abpce_core._draws import stream
from abpce_core._errors import PluginError
from abpce_core._inputs import Lattice, new_points
from abpce_core._plugins import Sampler, contracts
from abpce_core._support import Array

_BLOCKS = 5  # designs to try, before the discrete points that are left are taken in turn


def space_filling(
    sampler: Sampler, size: int, k: int, known: Array, seed: int, lattice: Lattice | None
) -> Array:
    """The first k unused points of the initial design, and of further designs like it.

    There are fewer if discrete inputs have no more.
    """
    dimension, chosen = known.shape[1], known[:0]
    last_resort = lattice.points if lattice else None
    for block in range(_BLOCKS if last_resort is not None else k + len(known) + 100):
        if len(chosen) >= k:
            break
        u = sampler.sample(size, dimension, stream(seed, "initial", block))
        u = contracts.checked_points(u, dimension, sampler)
        u, rows = new_points(u, np.vstack([known, chosen]), lattice)
        chosen = np.vstack([chosen, u[rows]])
    if len(chosen) < k:
        if last_resort is None:
            raise PluginError(f"{type(sampler).__name__} gives no new points.")
        u, rows = new_points(last_resort, np.vstack([known, chosen]), lattice)
        chosen = np.vstack([chosen, u[rows[np.argsort(np.linalg.norm(u[rows], axis=1))]]])
    return chosen[:k]
