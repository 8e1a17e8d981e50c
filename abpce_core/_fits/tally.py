"""Classifying a pool of points by every replicate."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core._draws import Pool
from abpce_core._support import Array

_TILE = 4096  # points at a time, so that no pool-by-B matrix is ever held


@attrs.frozen(eq=False)
class Tally:
    """One pass over a pool of n points."""

    best: Array  # (n,) the best prediction
    votes: NDArray[np.int16]  # (n,) how many replicates fail
    replicate_mass: Array  # (B,) the summed weights (or the count) of each replicate's failures


def tally_within_bounds(
    pool: Pool,
    weights: Array | None,
    bounds: Callable[[Array], tuple[Array, Array, Array]],
    replicates: Callable[[Array], Array],
    n_replicates: int,
) -> Tally:
    """`bounds` gives the prediction, and values below and above all replicates.

    The replicates are evaluated only where those two differ in sign.
    """
    weights = np.ones(len(pool)) if weights is None else weights
    best, votes = np.empty(len(pool)), np.empty(len(pool), dtype=np.int16)
    mass = np.zeros(n_replicates)
    for start in range(0, len(pool), _TILE):
        tile = slice(start, start + _TILE)
        u = pool.points(tile)
        best[tile], lowest, highest = bounds(u)
        votes[tile] = np.where(highest <= 0, n_replicates, 0)
        mass += weights[tile][highest <= 0].sum()
        open_rows = np.flatnonzero((lowest <= 0) & (highest > 0))
        if len(open_rows):
            fails = replicates(u[open_rows]) <= 0
            votes[start + open_rows] = fails.sum(axis=1, dtype=np.int16)
            mass += weights[start + open_rows] @ fails
    return Tally(best, votes, mass)
