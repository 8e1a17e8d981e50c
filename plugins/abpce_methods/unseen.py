"""What runs can say of failure modes that none of them has shown.

Such a mode is taken to be a plane in standard normal space, whose direction is unknown: all
directions are equally likely. A run has met the mode if it lies beyond that plane.
"""

import functools

import numpy as np
from scipy import special

from abpce_core import Array
from abpce_methods._arrays import blocks, unit_rows

__all__ = ["detection", "directions", "unseen_probability"]

_PLANES = 4000  # in mirrored pairs; a share of them is known to half a per cent


def directions(n: int, dimension: int, rng: np.random.Generator) -> Array:
    """n unit vectors, uniform on the sphere."""
    return unit_rows(rng.standard_normal((n, dimension)))


@functools.lru_cache(maxsize=4)
def _normals(dimension: int) -> Array:
    """Always the same, as a rule of quadrature is, so that a stop and its result agree."""
    half = directions(_PLANES // 2, dimension, np.random.default_rng(dimension))
    return np.vstack([half, -half])


def reach(normals: Array, u: Array) -> Array:
    """How far the points `u` go in each of these directions."""
    return np.max([(normals @ part.T).max(axis=1, initial=-np.inf) for part in blocks(u)], axis=0)


def detection(u: Array, pf: float) -> float:
    """The chance that one of the points `u` lies in a plane failure mode of probability `pf`."""
    return float((reach(_normals(u.shape[1]), u) >= -special.ndtri(pf)).mean())


def unseen_probability(u: Array) -> float:
    """An upper bound on Pf when all the runs `u` are safe: the Pf whose detection is 95 %."""
    if len(u) == 0:
        return 1.0
    return float(special.ndtr(-np.quantile(reach(_normals(u.shape[1]), u), 0.05)))
