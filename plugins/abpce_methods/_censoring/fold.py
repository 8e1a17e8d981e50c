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

# The band's width hangs on the floor, which runs away from its edges hardly tell. So an edge is in
# doubt by this share of its f, until a run has come as near to it.
_UNTESTED = 0.25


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
        edge = float(sizes_of_f(np.array(self.bound), self.floor))  # f where g is 0
        is_untested = [np.abs(f - side * edge).min() > _UNTESTED * edge for side in (-1, 1)]
        draws = rng.uniform(-2, 2, fit.replicates(data.u[:1]).shape[1])
        return Folded(fit, self.bound, self.floor, edge, _UNTESTED * np.outer(is_untested, draws))


@attrs.frozen(eq=False)
class Folded(Wrapper):
    bound: float
    floor: float
    _edge: float
    _stretches: Array  # (2, B) of f within the band, on its negative and its positive side

    def _folded(self, f: Array) -> Array:
        return math.copysign(1, self.bound) * np.hypot(f, self.floor) - self.bound

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        return self._folded(evaluate(u))

    def replicates(self, u: Array) -> Array:
        f = self.inner.replicates(u)
        stretches = np.where(f < 0, *self._stretches)
        return self._folded(f + stretches * f.clip(-self._edge, self._edge))

    def screen(self, u: Array) -> tuple[Array, Array]:
        """The fold is nowhere steeper than f."""
        f, radius = self.inner.screen(u)
        return self._folded(f), radius + self._edge * np.abs(self._stretches).max()
