"""Distances between points in standard normal space."""

from collections.abc import Sequence

import numpy as np

from abpce_core._ledger import Run
from abpce_core._values import Array

SAME_POINT = 1e-3  # a run nearer than this to another tells nothing new


def points_of(runs: Sequence[Run], dimension: int) -> Array:
    return np.array([run.u for run in runs]).reshape(-1, dimension)


def squared_distances(points: Array, others: Array) -> Array:
    """Shape (len(points), len(others))."""
    squares = points @ (-2 * others.T)
    squares += (points**2).sum(axis=1)[:, None]
    squares += (others**2).sum(axis=1)
    return np.maximum(squares, 0, out=squares)


def nearest_distance(points: Array, others: Array) -> Array:
    """The distance from each of `points` to the nearest of `others`; infinite if there is none."""
    return np.asarray(np.sqrt(squared_distances(points, others).min(axis=1, initial=np.inf)))
