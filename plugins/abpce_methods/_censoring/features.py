"""The functions from which a boundary between signs is built."""

import math

import attrs
import numpy as np

from abpce_core import Array, Inputs
from abpce_core.polynomials import families
from abpce_methods._arrays import Singles

_WAVES = 96  # of each length
_MOST_PRODUCTS = 120  # with more pairs of inputs than this, random directions stand in for them
_LONG, _SHORT = 2.0, 0.8  # correlation lengths in two dimensions; they grow with the distances


@attrs.frozen(kw_only=True)
class Shape:
    """How large each part of a boundary's function is expected to be, where its slope is 1."""

    offset: float = 3.0  # a boundary lies a few standard deviations from the origin
    slope: float = 1.0
    curvature: float = 0.0
    long_waves: float = 0.0
    short_waves: float = 0.0
    blur: float = 0.003  # noise in the signs; this much moves no Pf, and keeps the sums stable
    odds: float = 1.0  # of this shape, before any run


class Features:
    """A constant, the inputs, their squares and products, and random cosines.

    An input that is not normal enters in its own scale too, in which boundaries are often plane.
    The products are (u @ left) * (u @ right).
    """

    def __init__(self, inputs: Inputs, rng: np.random.Generator) -> None:
        dimension, own = inputs.dimension, enumerate(families(inputs))
        self._own_scales = {v: family for v, family in own if not family.in_normal_score}
        axes, (first, second) = np.eye(dimension), np.triu_indices(dimension, 1)
        if len(first) <= _MOST_PRODUCTS:
            left, right = axes[:, first], axes[:, second]
        else:
            left, right = rng.standard_normal((2, dimension, _MOST_PRODUCTS))
            left /= math.sqrt(dimension)
            right *= math.sqrt(dimension / 2 / _MOST_PRODUCTS)
        self._left, self._right = np.hstack([axes, left]), np.hstack([axes / math.sqrt(2), right])
        lengths = np.repeat([_LONG, _SHORT], _WAVES) * math.sqrt(dimension / 2)
        frequencies = rng.standard_normal((dimension, 2 * _WAVES)) / lengths
        self._frequencies = frequencies.astype(np.float32)
        self._phases = rng.uniform(0, 2 * np.pi, 2 * _WAVES).astype(np.float32)

    def _parts(self, u: Array) -> tuple[Array, Singles]:
        """The polynomials and the cosines. A boundary does not see the column of the noise."""
        u = u[:, : len(self._frequencies)]
        # Single precision makes the cosines ten times as fast, and a sign needs no more.
        angles = u.astype(np.float32) @ self._frequencies
        angles += self._phases
        own = [family.variable(u[:, v]) for v, family in self._own_scales.items()]
        products = (u @ self._left) * (u @ self._right)
        return np.column_stack([np.ones(len(u)), u, *own, products]), np.cos(angles, out=angles)

    def at(self, u: Array) -> Array:
        """Shape (n, F)."""
        return np.hstack(self._parts(u))

    def times(self, u: Array, weights: Array) -> Array:
        """`at(u) @ weights`, with the cosines kept in single precision."""
        polynomials, waves = self._parts(u)
        first = polynomials.shape[1]
        size = np.abs(weights).max() + 1e-300  # the units of g may be beyond single precision
        by_waves = waves @ (weights[first:] / size).astype(np.float32)
        return polynomials @ weights[:first] + size * by_waves.astype(np.float64)

    def deviations(self, shape: Shape) -> Array:
        """The standard deviation of each feature's weight, shape (F,)."""
        dimension, products = self._left.shape
        per_input, per_wave = 1 / math.sqrt(dimension), math.sqrt(2 / _WAVES)
        sizes = [
            shape.offset,
            shape.slope * per_input,
            shape.curvature * per_input,
            shape.long_waves * per_wave,
            shape.short_waves * per_wave,
        ]
        return np.repeat(sizes, [1, dimension + len(self._own_scales), products, _WAVES, _WAVES])
