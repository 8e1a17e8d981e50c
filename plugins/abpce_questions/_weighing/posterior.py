"""A normal distribution close to the posterior, in whose space rare events are then sought."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from abpce_core import Array

_POINTS, _MOST_STEPS = 3000, 40
_KEPT = 0.3  # of the sample, in effect, by each step towards the posterior
_WIDENED = 1.15  # an importance density must be wider than its target


@attrs.frozen(eq=False)
class Affine:
    """History = centre + root z. Importance weights make up for any misfit."""

    centre: Array
    root: Array

    @classmethod
    def identity(cls, dimension: int) -> "Affine":
        return cls(np.zeros(dimension), np.eye(dimension))

    def __call__(self, z: Array) -> Array:
        return np.asarray(self.centre + z @ self.root.T)

    def log_ratio(self, z: Array) -> Array:
        """Of the prior's density over this one's, at the histories of z."""
        squares = (z**2).sum(axis=1) - (self(z) ** 2).sum(axis=1)
        return np.asarray(squares / 2 + np.linalg.slogdet(self.root)[1])


def near_posterior(
    log_likelihood: Callable[[Array], Array], dimension: int, rng: np.random.Generator
) -> Affine:
    """By the cross-entropy method with tempered weights (Engel et al. 2023)."""
    found = Affine.identity(dimension)
    for _ in range(_MOST_STEPS):
        z = rng.standard_normal((max(_POINTS, 20 * dimension), dimension))
        log_weights = log_likelihood(found(z)) + found.log_ratio(z)
        if (possible := np.isfinite(log_weights).sum()) <= dimension + 2:
            break
        power = 1.0
        while (shares := special.softmax(power * log_weights)) @ shares > 1 / (_KEPT * possible):
            power *= 0.7
        found = _moved(found, z, shares)
        if power == 1:
            break
    return found


def _moved(before: Affine, z: Array, shares: Array) -> Affine:
    """To the weighted sample's moments, along the axes in which those differ beyond chance."""
    mean, chance = shares @ z, np.sqrt(z.shape[1] * (shares @ shares))
    variances, axes = np.linalg.eigh((z - mean).T * shares @ (z - mean))
    deviations = np.sqrt(variances.clip(1e-12))
    deviations = np.where(np.abs(deviations - 1) > 2 * chance + 0.1, _WIDENED * deviations, 1.0)
    return Affine(before(mean), before.root @ (axes * deviations @ axes.T))
