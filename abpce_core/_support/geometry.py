"""Distances between points in standard normal space."""

import numpy as np

from abpce_core._support.values import Array

SAME_POINT = 1e-3  # a run nearer than this to another tells nothing new


def _squared_distances(points: Array, others: Array) -> Array:
    """Shape (len(points), len(others))."""
    squares = points @ (-2 * others.T)
    squares += (points**2).sum(axis=1)[:, None]
    squares += (others**2).sum(axis=1)
    return np.maximum(squares, 0, out=squares)


def nearest_distance(points: Array, others: Array) -> Array:
    """The distance from each of `points` to the nearest of `others`; infinite if there is none."""
    # Small pieces bound the memory, and do not wake OpenBLAS's threads.
    rows, squares = max(250_000 // max(others.size, 1), 16), np.empty(len(points))
    for start in range(0, len(points), rows):
        piece = _squared_distances(points[start : start + rows], others)
        squares[start : start + rows] = piece.min(axis=1, initial=np.inf)
    return np.sqrt(squares)
