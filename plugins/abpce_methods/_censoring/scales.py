"""Scales on which a g that spans decades is simple. Each keeps the sign, and the slope at 0."""

import math

import attrs
import numpy as np

from abpce_core import Array

_LARGEST_EXPONENT, NEAR_THE_POLE = 60.0, 1e-4  # they keep a replicate far from the runs finite


@attrs.frozen
class Logarithm:
    """For a limit minus a product of factors, or the reverse: g never passes `bound`."""

    bound: float

    def forth(self, g: Array) -> Array:
        return -self.bound * np.log1p(-g / self.bound)

    def slopes(self, g: Array) -> Array:
        return 1 / (1 - g / self.bound)

    def back(self, h: Array) -> Array:
        return -self.bound * np.expm1(np.minimum(-h / self.bound, _LARGEST_EXPONENT))


@attrs.frozen
class Reciprocal:
    """For a response with a pole, as at a limit load or a resonance: g never passes `bound`."""

    bound: float

    def forth(self, g: Array) -> Array:
        return g / (1 - g / self.bound)

    def slopes(self, g: Array) -> Array:
        return 1 / (1 - g / self.bound) ** 2

    def back(self, h: Array) -> Array:
        """Near the pole and beyond, it goes on as a straight line."""
        return h / np.maximum(1 + h / self.bound, NEAR_THE_POLE)


@attrs.frozen
class SignedLogarithm:
    """For a g that grows fast on both sides, beyond `knee`."""

    knee: float

    def forth(self, g: Array) -> Array:
        return self.knee * np.arcsinh(g / self.knee)

    def slopes(self, g: Array) -> Array:
        return 1 / np.hypot(1, g / self.knee)

    def back(self, h: Array) -> Array:
        exponent = np.clip(h / self.knee, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return self.knee * np.sinh(exponent)


Scale = Logarithm | Reciprocal | SignedLogarithm


def bound_beyond(g: Array, side: float, step: float) -> float:
    """Beyond 0 and all the values on this side, by exp(step) times their size.

    No value may lie so near to it that `Reciprocal.back` would not give that value again.
    """
    extreme = max((side * g).max(), 0.0)
    return float(side * (extreme + max(np.abs(g).max() * math.exp(step), NEAR_THE_POLE * extreme)))
