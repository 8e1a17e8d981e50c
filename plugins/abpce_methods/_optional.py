"""The optional methods of an ensemble, for one that may lack them."""

from typing import Any

import numpy as np

from abpce_core import Array


def screen(ensemble: Any, u: Array) -> tuple[Array, Array]:
    if not hasattr(ensemble, "screen"):
        return ensemble.predict(u), np.full(len(u), np.inf)
    best, radius = ensemble.screen(u)
    return best, radius


def lowest(ensemble: Any, u: Array) -> Array:
    """About the least of the replicates."""
    if hasattr(ensemble, "lowest"):
        return np.asarray(ensemble.lowest(u))
    return np.asarray(ensemble.replicates(u).min(axis=1))


def as_seen(ensemble: Any, u: Array, y: Array) -> Array:
    return np.asarray(ensemble.as_seen(u, y)) if hasattr(ensemble, "as_seen") else y


def sketch(ensemble: Any, u: Array) -> Array:
    """The prediction and then the replicates, shape (n, 1 + B). Of those, only the signs hold."""
    if hasattr(ensemble, "sketch"):
        return np.asarray(ensemble.sketch(u))
    best, radius = screen(ensemble, u)
    doubtful = np.abs(best) <= radius
    doubtful[0] = True  # which tells how many replicates there are
    replicates = ensemble.replicates(u[doubtful])
    values = np.tile(best[:, None], 1 + replicates.shape[1])
    values[doubtful, 1:] = replicates
    return values
