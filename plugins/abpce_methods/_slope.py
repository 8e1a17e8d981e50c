"""The slope of a fit, which turns an error in g into one in standard deviations."""

from collections.abc import Callable

import numpy as np

from abpce_core import Array, Ensemble
from abpce_methods._arrays import norms

_STEP = 0.05
_NUDGE = 1e-4  # standard deviations, for finite differences
_POINTS = 10
_SHORTEST_SECANT = 0.3  # added to each, lest a jump between close runs count
_ALIGNED = 1.7  # over the root of D: the cosine between the gradient and the steepest secant


def gradients_of(evaluate: Callable[[Array], Array], u: Array) -> Array:
    """By forward differences. Shape (n, D), followed by any further axes of the values."""
    n, dimension = u.shape
    shifted = u[:, None, :] + _NUDGE * np.vstack([np.zeros(dimension), np.eye(dimension)])
    values = evaluate(shifted.reshape(-1, dimension))
    values = values.reshape(n, dimension + 1, *values.shape[1:])
    return (values[:, 1:] - values[:, :1]) / _NUDGE


def typical_slope(ensemble: Ensemble, u: Array) -> float:
    """The median length of the gradient at the last few of the points; 0 for a flat fit."""
    u, dimension = u[-_POINTS:], u.shape[1]
    shifted = u[:, None] + _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    g = ensemble.predict(shifted.reshape(-1, dimension)).reshape(len(u), -1)
    slope = float(np.median(norms(g[:, 1:] - g[:, :1]))) / _STEP
    return slope if slope > 1e-9 * np.abs(g).max() else 0.0


def secant_slope(u: Array, y: Array) -> float:
    """The same from the runs alone: of each its steepest secant, and of those the median."""
    from scipy.spatial.distance import cdist

    steepest = (np.abs(y[:, None] - y) / (cdist(u, u) + _SHORTEST_SECANT)).max(axis=1)
    return float(np.median(steepest) * max(1, u.shape[1] ** 0.5 / _ALIGNED))
