"""Scales on which a g that spans decades is simple. Each keeps the sign, and the slope at 0."""

import functools
import math
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from abpce_core import Array

_DECADES = 100.0  # a scale is offered only if its slope varies this much over the runs
_GRID = 1.2  # between the scales that are tried first, in e-folds
_LARGEST_EXPONENT, NEAR_THE_POLE = 60.0, 1e-4  # they keep a replicate far from the runs finite


@attrs.frozen
class Logarithm:
    """For a limit minus a product of factors, or the reverse: g never passes `bound`."""

    bound: float

    def forth(self, g: Array) -> Array:
        return -self.bound * np.log1p(-g / self.bound)

    def back(self, h: Array) -> Array:
        return -self.bound * np.expm1(np.minimum(-h / self.bound, _LARGEST_EXPONENT))


@attrs.frozen
class Reciprocal:
    """For a response with a pole, as at a limit load or a resonance: g never passes `bound`."""

    bound: float

    def forth(self, g: Array) -> Array:
        return g / (1 - g / self.bound)

    def back(self, h: Array) -> Array:
        """Near the pole and beyond, it goes on as a straight line."""
        return h / np.maximum(1 + h / self.bound, NEAR_THE_POLE)


@attrs.frozen
class SignedLogarithm:
    """For a g that grows fast on both sides, beyond `knee`."""

    knee: float

    def forth(self, g: Array) -> Array:
        return self.knee * np.arcsinh(g / self.knee)

    def back(self, h: Array) -> Array:
        exponent = np.clip(h / self.knee, -_LARGEST_EXPONENT, _LARGEST_EXPONENT)
        return self.knee * np.sinh(exponent)


Scale = Logarithm | Reciprocal | SignedLogarithm


def scale_families(g: Array) -> Iterator[tuple[Callable[[float], Scale], Array]]:
    """Each kind of scale as a function of one number, and values of that which suit `g`."""
    size = np.abs(g).max()
    for side in (1.0, -1.0):
        extreme, reach = max((side * g).max(), 0.0), -(side * g).min()
        # The number is the logarithm of the distance from the most extreme value to the bound.
        least = 1e-4 * extreme or 1e-2 * np.abs(g[g != 0]).min()
        steps = np.arange(math.log(max(least, 1e-14 * size)), math.log(size), _GRID)
        beyond = np.exp(steps)
        long_tail = (extreme + reach > _DECADES * beyond) & (reach > 3 * (extreme + beyond))
        runner_up = np.sort(side * g)[-2]
        crowded = extreme + beyond - runner_up < (extreme + beyond) / _DECADES
        yield functools.partial(_bounded, Logarithm, side, extreme), steps[long_tail | crowded]
        is_steep = (extreme + beyond + reach) ** 2 > _DECADES * beyond**2
        is_skewed = np.median(side * g) > np.mean(side * g)
        yield functools.partial(_bounded, Reciprocal, side, extreme), steps[is_steep & is_skewed]
    typical = np.quantile(np.abs(g), 0.6) + 1e-14 * size
    knees = np.arange(math.log(size / _DECADES), math.log(typical / _DECADES), -2 * _GRID)
    yield (lambda step: SignedLogarithm(math.exp(step))), knees[::-1]


def _bounded(kind: Callable[[float], Scale], side: float, extreme: float, step: float) -> Scale:
    return kind(side * (extreme + math.exp(step)))
