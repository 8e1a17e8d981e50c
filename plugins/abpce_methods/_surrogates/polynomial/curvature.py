"""The scale of g on which a sparse polynomial is most likely."""

from collections.abc import Iterable, Sequence

import numpy as np

from abpce_core import Array
from abpce_methods._surrogates.polynomial.sparse_fit import Candidates, adaptive_fit
from abpce_methods._surrogates.shared.warp import STRENGTHS, curvature_of, warp

_LEAST_GAIN = 5.0  # in log-likelihood, which a warp must bring


def misfit(sets: Iterable[Candidates], g: Array, curvature: float) -> float:
    """The negative log-likelihood of the runs under a sparse polynomial on this scale.

    It is N / 2 log(s2) - sum log(dh / dg), as in Box and Cox (1964), with the left-out error as s2.
    """
    h = warp(g, curvature)
    error = adaptive_fit(sets, h).error * h.var() + 1e-300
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
    return curvature_of(g, strength) if least < costs[grid.index(0)] - _LEAST_GAIN else 0.0
