"""Probes: runs where the surrogate is sure of safety, but no run has been."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from abpce_core import Array, Check, Search, nearest_distance
from abpce_methods._samplers import directions

_BEYOND_BETA = 1.0  # a failure mode with a tenth of Pf lies about 0.65 further out than beta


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
    """Predicted-safe points a little beyond beta, each as far as can be from all other runs."""
    dimension, rng = search.told.shape[1], search.rng
    if count == 0:
        return search.told[:0]
    beta = max(-float(special.ndtri(search.pf)), 0.0)
    radius = math.hypot(beta + _BEYOND_BETA, math.sqrt(dimension - 1))
    u = directions(2000, dimension, rng) * radius * rng.uniform(0.95, 1, (2000, 1))
    safe = search.limit_state.predict(u) > 0
    u = u[safe] if safe.sum() >= count else u * rng.random((len(u), 1))
    room, chosen = nearest_distance(u, np.vstack([search.told, search.pending])), []
    for _ in range(count):
        chosen.append(room.argmax())
        room = np.minimum(room, nearest_distance(u, u[chosen[-1:]]))
    return np.asarray(u[chosen])
