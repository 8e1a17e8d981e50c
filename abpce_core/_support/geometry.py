"""Distances between points in standard normal space."""

import numpy as np

from abpce_core._support.values import Array

SAME_POINT = 1e-3  # a run nearer than this to another tells nothing new


def nearest_distance(points: Array, others: Array) -> Array:
    """The distance from each of `points` to the nearest of `others`; infinite if there is none."""
    # Small pieces bound the memory, and do not wake OpenBLAS's threads.
    rows, squares = max(250_000 // max(others.size, 1), 16), np.empty(len(points))
    for start in range(0, len(points), rows):
        piece = points[start : start + rows]
        to_each = piece @ (-2 * others.T)
        to_each += (piece**2).sum(axis=1)[:, None]
        to_each += (others**2).sum(axis=1)
        squares[start : start + rows] = to_each.min(axis=1, initial=np.inf)
    return np.sqrt(np.maximum(squares, 0))
