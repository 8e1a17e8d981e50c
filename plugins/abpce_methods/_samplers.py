"""Initial designs in standard normal space (section 2.3.1)."""

import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array
from abpce_methods import _options
from abpce_methods.unseen import directions


def _strata(n: int, dimension: int, rng: np.random.Generator) -> Array:
    cells = rng.permuted(np.tile(np.arange(n), (dimension, 1)), axis=1).T
    return (cells + rng.random((n, dimension))) / n


def _to_normal(unit: Array) -> Array:
    return special.ndtri(np.clip(unit, 1e-12, 1 - 1e-12))


@attrs.frozen(kw_only=True)
class _Sized:
    size: int | None = _options.count(None, 3, 10_000)


@attrs.frozen(kw_only=True)
class MonteCarloSampler(_Sized):
    """Independent draws from the inputs."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        return rng.standard_normal((n, dimension))


@attrs.frozen(kw_only=True)
class LatinHypercube(_Sized):
    """One point in each of n equally likely slices of every input."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        return _to_normal(_strata(n, dimension, rng))


@attrs.frozen(kw_only=True)
class Sobol(_Sized):
    """A scrambled Sobol' sequence."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        from scipy.stats import qmc

        sequence = qmc.Sobol(dimension, seed=rng)
        return _to_normal(sequence.random_base2(math.ceil(math.log2(n)))[:n])


@attrs.frozen(kw_only=True)
class Ball(_Sized):
    """Uniform in a ball around the median point."""

    radius: float = _options.positive(5.0, 100)

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        return directions(n, dimension, rng) * self.radius * rng.random((n, 1)) ** (1 / dimension)


@attrs.frozen(kw_only=True)
class Wide(_Sized):
    """Evenly spread directions, at distances from the body of the inputs out to beta = `reach`."""

    reach: float = _options.positive(5.0, 12)

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        pool = directions(30 * n, dimension, rng)
        radii = np.hypot(
            self.reach * np.sqrt(_strata(n, 1, rng)[:, 0]), np.sqrt(dimension - 1) / 1.5
        )
        radii = np.sort(radii)[::-1]  # the far points choose their directions first
        chosen, closeness = np.empty((n, dimension)), np.full(len(pool), -1.0)
        for row in range(n):
            chosen[row] = pool[closeness.argmin()] if dimension > 1 else (-1) ** row
            closeness = np.maximum(closeness, pool @ chosen[row])
        return rng.permutation(chosen * radii[:, None])
