"""The slope of a fit, which turns an error in g into one in standard deviations."""

import numpy as np

from abpce_core import Array, Ensemble

_STEP = 0.05
_POINTS = 10


def typical_slope(ensemble: Ensemble, u: Array) -> float:
    """The median length of the gradient at the last few of the points; 0 for a flat fit."""
    u, dimension = u[-_POINTS:], u.shape[1]
    shifted = u[:, None] + _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    g = ensemble.predict(shifted.reshape(-1, dimension)).reshape(len(u), -1)
    slope = float(np.median(np.linalg.norm(g[:, 1:] - g[:, :1], axis=1))) / _STEP
    return slope if slope > 1e-9 * np.abs(g).max() else 0.0
