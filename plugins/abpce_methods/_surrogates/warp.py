"""A logarithmic scale for the output, where the runs show that g is simpler on it.

Many limit states are a limit minus a product of factors, g = c - d(x), and log d is then nearly
linear. The scale h = -log(1 - g / c) c is that logarithm, with the sign and the slope of g at 0.
A negative c suits g = r(x) - limit.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods._surrogates.sparse_fit import Candidates, adaptive_fit

_EVIDENCE = 5.0  # the gain in log-likelihood that a warp must bring


def warp(g: Array, curvature: float) -> Array:
    """`curvature` is 1 / c."""
    return np.asarray(-np.log1p(-curvature * g) / curvature) if curvature else g


def _unwarp(h: Array, curvature: float) -> Array:
    return np.asarray(-np.expm1(np.minimum(-curvature * h, 50)) / curvature)


def misfit(sets: Iterable[Candidates], g: Array, curvature: float) -> float:
    """The negative log-likelihood of the runs under a sparse polynomial on this scale."""
    h = warp(g, curvature)
    error = adaptive_fit(sets, h).error * h.var() + 1e-300
    return float(len(g) / 2 * np.log(error) + np.log1p(-curvature * g).sum())


def choose_curvature(sets: Sequence[Candidates], g: Array) -> float:
    """The curvature under which a sparse polynomial is most likely; 0 for none."""
    from scipy.optimize import minimize_scalar

    def curvature(strength: float) -> float:
        """|strength| is how far the logarithm stretches the most extreme run, in e-folds."""
        extreme = max((np.sign(strength) * g).max(), 0.1 * np.ptp(g))
        return float(np.sign(strength) * -np.expm1(-abs(strength)) / extreme)

    def cost(strength: float) -> float:
        return misfit(sets, g, curvature(strength))

    grid = [-4.5, -3, -2, -1, -0.4, 0, 0.4, 1, 2, 3, 4.5]
    costs = [cost(strength) for strength in grid]
    best = int(np.argmin(costs))
    around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    found = minimize_scalar(cost, bounds=around, method="bounded", options={"maxiter": 8})
    least, strength = min((found.fun, found.x), (costs[best], grid[best]))
    return curvature(strength) if least < costs[grid.index(0)] - _EVIDENCE else 0.0


@attrs.frozen(eq=False)
class WarpedEnsemble:
    """An ensemble fitted to warped values, seen in the units of g."""

    inner: Any
    curvature: float

    def predict(self, u: Array) -> Array:
        return _unwarp(self.inner.predict(u), self.curvature)

    def replicates(self, u: Array) -> Array:
        return _unwarp(self.inner.replicates(u), self.curvature)

    def screen(self, u: Array) -> tuple[Array, Array]:
        h, radius = self.inner.screen(u)
        best = _unwarp(h, self.curvature)
        return best, np.abs(_unwarp(h - np.sign(self.curvature) * radius, self.curvature) - best)
