"""Probes: runs where the surrogate is sure of safety, but no run has been."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, Check, Search, nearest_distance
from abpce_methods._samplers import directions

_MODE_BEYOND_BETA = 0.3  # where an unseen mode would still add a third to Pf
_REACHES = (1.0, 2.0, 3.0)  # beyond beta. Far runs see more directions, but strain model and fit
_ALL_SEEN, _MOSTLY_SEEN = 0.02, 0.45  # shares of the directions that stay unseen
_DIRECTIONS = 1000


def is_surprise(check: Check) -> bool:
    """A value much nearer to the other state than predicted, and outside the ensemble's spread."""
    towards_zero = (check.predicted - check.observed) * math.copysign(1, check.predicted)
    return check.probe and towards_zero > max(3 * check.spread, abs(check.predicted) / 2)


def probes_due(checks: Sequence[Check], wanted: int) -> int:
    """A surprise starts the count again."""
    passed = 0
    for check in checks:
        passed = 0 if is_surprise(check) else passed + check.probe
    return max(wanted - passed, 0)


def place_probes(search: Search, count: int) -> Array:
    """Predicted-safe points that rule out as many plane failure modes as they can.

    They go no further out than they must to see every direction. With many inputs they cannot see
    even half, and then they stay near.
    """
    dimension, rng = search.told.shape[1], search.rng
    if count == 0:
        return search.told[:0]
    beta = max(-float(special.ndtri(search.pf)), 0.0)
    known, mode = np.vstack([search.told, search.pending]), beta + _MODE_BEYOND_BETA
    unseen = directions(_DIRECTIONS, dimension, rng)
    unseen = unseen[(unseen @ known.T).max(axis=1, initial=-np.inf) < mode]
    sphere = directions(_DIRECTIONS, dimension, rng) * rng.uniform(0.95, 1, (_DIRECTIONS, 1))
    plans = []
    for reach in _REACHES:
        u = sphere * math.hypot(beta + reach, math.sqrt(dimension - 1))
        safe = search.limit_state.predict(u) > 0
        u = u[safe] if safe.sum() >= count else u * rng.random((len(u), 1))
        probes, still_unseen = _cover(u, u @ unseen.T >= mode, known, count)
        if still_unseen <= _ALL_SEEN * _DIRECTIONS:
            return probes
        plans.append(probes)
    return plans[-1] if still_unseen <= _MOSTLY_SEEN * _DIRECTIONS else plans[0]


def _cover(u: Array, sees: NDArray[np.bool_], known: Array, count: int) -> tuple[Array, int]:
    """Each time the point that sees most of what is unseen, or else the one with most room."""
    room, chosen = nearest_distance(u, known), []
    for _ in range(count):
        chosen.append(np.lexsort((room, sees.sum(axis=1)))[-1])
        sees = sees[:, ~sees[chosen[-1]]]
        room = np.minimum(room, nearest_distance(u, u[chosen[-1:]]))
    return np.asarray(u[chosen]), sees.shape[1]
