"""Evaluating many points a few at a time."""

import numpy as np

from abpce_core import Array, Pool, Tally
from abpce_methods._fits.fit import Fit

_ROWS = 512  # whose terms stay in the cache


def blocks(u: Array, rows: int = _ROWS) -> list[Array]:
    """At least one, so that no points give an empty result of the right shape."""
    return [u[start : start + rows] for start in range(0, max(len(u), 1), rows)]


def tally_of_sketches(fit: Fit, pool: Pool, weights: Array | None) -> Tally:
    """For a fit that has no cheap screen."""
    weights = np.ones(len(pool)) if weights is None else weights
    best, votes, masses = np.empty(len(pool)), np.empty(len(pool), dtype=np.int16), []
    for start in range(0, len(pool), 2 * _ROWS):
        tile = slice(start, start + 2 * _ROWS)
        values = fit.sketch(pool.points(tile))
        fails = values <= 0
        best[tile], votes[tile] = values[:, 0], fails[:, 1:].sum(axis=1, dtype=np.int16)
        masses.append(weights[tile] @ fails)
    return Tally(best, votes, np.sum(masses, axis=0)[1:])
