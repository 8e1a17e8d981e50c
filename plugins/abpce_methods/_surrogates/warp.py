"""A logarithmic scale for the output, where the runs show that g is simpler on it.

Many limit states are a limit minus a product of factors, g = c - d(x), and log d is then nearly
linear. The scale h = -log(1 - g / c) c is that logarithm, with the sign and the slope of g at 0.
A negative c suits g = r(x) - limit.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Ensemble
from abpce_core.kernels import kernel
from abpce_methods import _optional
from abpce_methods._surrogates.elementary import expm1
from abpce_methods._surrogates.sparse_fit import Candidates, least_error

STRENGTHS = (-4.5, -3.0, -2.0, -1.0, -0.4, 0.0, 0.4, 1.0, 2.0, 3.0, 4.5)  # that are tried first
_EVIDENCE = 5.0  # the gain in log-likelihood that a warp must bring


def warp(g: Array, curvature: float) -> Array:
    """`curvature` is 1 / c."""
    return np.asarray(-np.log1p(-curvature * g) / curvature) if curvature else g


def unwarp(h: Array, curvature: float) -> Array:
    return _unwarp(np.ascontiguousarray(h).reshape(-1), curvature).reshape(h.shape)


@kernel
def _unwarp(h: Array, curvature: float) -> Array:
    g, scale = np.empty(len(h)), -1 / curvature
    for i in range(len(h)):
        g[i] = scale * expm1(-curvature * h[i])
    return g


def curvature_of(g: Array, strength: float) -> float:
    """|strength| is how far the logarithm stretches the most extreme run, in e-folds."""
    if strength == 0:
        return 0.0
    low, high = float(g.min()), float(g.max())
    extreme = max(high if strength > 0 else -low, 0.1 * (high - low))
    return math.copysign(math.expm1(-abs(strength)) / extreme, strength)


def misfit(sets: Iterable[Candidates], g: Array, curvature: float) -> float:
    """The negative log-likelihood of the runs under a sparse polynomial on this scale."""
    h = warp(g, curvature)
    error = least_error(sets, h) * h.var() + 1e-300
    return float(len(g) / 2 * np.log(error) + np.log1p(-curvature * g).sum())


def choose_curvature(sets: Sequence[Candidates], g: Array) -> float:
    """The curvature under which a sparse polynomial is most likely; 0 for none."""
    from scipy.optimize import minimize_scalar

    def cost(strength: float) -> float:
        return misfit(sets, g, curvature_of(g, strength))

    grid = STRENGTHS
    costs = [cost(strength) for strength in grid]
    best = int(np.argmin(costs))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(cost, bounds=around, method="bounded", options={"maxiter": 8})
    least, strength = min((found.fun, found.x), (costs[best], grid[best]))
    return curvature_of(g, strength) if least < costs[grid.index(0)] - _EVIDENCE else 0.0


def warped(ensemble: Ensemble, curvature: float) -> Ensemble:
    return WarpedEnsemble(ensemble, curvature) if curvature else ensemble


@attrs.frozen(eq=False)
class WarpedEnsemble:
    """An ensemble fitted to warped values, seen in the units of g."""

    inner: Any
    curvature: float

    def predict(self, u: Array) -> Array:
        return unwarp(self.inner.predict(u), self.curvature)

    def replicates(self, u: Array) -> Array:
        return unwarp(self.inner.replicates(u), self.curvature)

    def lowest(self, u: Array) -> Array:
        return unwarp(_optional.lowest(self.inner, u), self.curvature)

    def screen(self, u: Array) -> tuple[Array, Array]:
        h, radius = _optional.screen(self.inner, u)
        best = unwarp(h, self.curvature)
        return best, np.abs(unwarp(h - np.sign(self.curvature) * radius, self.curvature) - best)
