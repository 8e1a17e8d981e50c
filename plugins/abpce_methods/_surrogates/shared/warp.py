"""A logarithmic scale for the output, where the runs show that g is simpler on it.

Many limit states are a limit minus a product of factors, g = c - d(x), and log d is then nearly
linear. The scale h = -log(1 - g / c) c is that logarithm, with the sign and the slope of g at 0.
A negative c suits g = r(x) - limit. It is the shifted logarithm of Box and Cox (1964).
"""

import math
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Pool, Tally
from abpce_core.kernels import kernel
from abpce_methods._fits.fit import Fit, Wrapper
from abpce_methods._surrogates.vector.elementary import expm1

STRENGTHS = (-4.5, -3.0, -2.0, -1.0, -0.4, 0.0, 0.4, 1.0, 2.0, 3.0, 4.5)  # that are tried first
_LEAST_EXTREME = 0.1  # of the range of g, for a side of 0 that the runs hardly reach


def warp(g: Array, curvature: float) -> Array:
    """`curvature` is 1 / c."""
    return np.asarray(-np.log1p(-curvature * g) / curvature) if curvature else g


def holds_for(g: Array, curvature: float) -> bool:
    """Whether all these values lie well before the pole at c."""
    return bool((1 - curvature * g).min() > math.exp(-STRENGTHS[-1]))


def unwarp(h: Array, curvature: float) -> Array:
    return _unwarp(np.ascontiguousarray(h).reshape(-1), curvature).reshape(h.shape)


@kernel
def _unwarp(h: Array, curvature: float) -> Array:
    g, scale = np.empty(len(h)), -1 / curvature
    for i in range(len(h)):
        g[i] = scale * expm1(-curvature * h[i])
    return g


def curvature_of(g: Array, strength: float) -> float:
    """+-(1 - exp(-|strength|)) / extreme, which stretches that run by |strength| e-folds."""
    if strength == 0:
        return 0.0
    low, high = float(g.min()), float(g.max())
    extreme = max(high if strength > 0 else -low, _LEAST_EXTREME * (high - low))
    return math.copysign(math.expm1(-abs(strength)) / extreme, strength)


def warped(fit: Fit, curvature: float) -> Fit:
    return WarpedEnsemble(fit, curvature) if curvature else fit


@attrs.frozen(eq=False)
class WarpedEnsemble(Wrapper):
    """An ensemble fitted to warped values, seen in the units of g."""

    curvature: float

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        return unwarp(evaluate(u), self.curvature)

    def lowest(self, u: Array) -> Array:
        return self._through(self.inner.lowest, u)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        """The warp keeps every sign."""
        tally = self.inner.tally(pool, weights)
        return attrs.evolve(tally, best=unwarp(tally.best, self.curvature))

    def screen(self, u: Array) -> tuple[Array, Array]:
        h, radius = self.inner.screen(u)
        best = unwarp(h, self.curvature)
        return best, np.abs(unwarp(h - np.sign(self.curvature) * radius, self.curvature) - best)
