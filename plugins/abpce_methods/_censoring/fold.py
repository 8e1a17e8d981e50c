"""A peak with a far side, as at a resonance.

The reciprocal of such a response is hypot(f, floor), where f is smooth and passes 0 at the peak.
So the surrogate is fitted to f, once it is known on which side of the peak each run lies.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Surrogate, TrainingData
from abpce_methods._fits.fit import Fit, Wrapper


def sizes_of_f(heights: Array, floor: float) -> Array:
    return np.sqrt(np.maximum(heights**2 - floor**2, 0.0))


@attrs.frozen(eq=False)
class Fold:
    """On the reciprocal scale with this `bound`, g + bound is +-hypot(f, floor)."""

    bound: float
    floor: float
    beyond: Array  # the values, on that scale, of the runs where f is negative

    def fit(self, surrogate: Surrogate, data: TrainingData, rng: np.random.Generator) -> Fit:
        sides = np.where(np.isin(data.y, self.beyond), -1.0, 1.0)
        f = sides * sizes_of_f(data.y + self.bound, self.floor)
        fit = Fit.of(surrogate.fit(attrs.evolve(data, y=f), rng), surrogate)
        return Folded(fit, self.bound, self.floor)


@attrs.frozen(eq=False)
class Folded(Wrapper):
    bound: float
    floor: float

    def _folded(self, f: Array) -> Array:
        return math.copysign(1, self.bound) * np.hypot(f, self.floor) - self.bound

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        return self._folded(evaluate(u))

    def screen(self, u: Array) -> tuple[Array, Array]:
        """The fold is nowhere steeper than f."""
        f, radius = self.inner.screen(u)
        return self._folded(f), radius
