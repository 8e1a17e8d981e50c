"""The leave-one-out errors by which fits are compared."""

import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._slope import secant_slope

_GOOD_ENOUGH = 0.01  # standard deviations; a limit state that far off moves Pf by about 3 %


def is_good_enough(data: TrainingData, error: float) -> bool:
    """Whether no further form need be tried."""
    return bool(error <= _GOOD_ENOUGH * secant_slope(data.u, data.y) + 1e-12 * np.abs(data.y).max())


def error_near_zero(g: Array, errors: Array) -> float:
    """The mean |error| of left-out runs, weighted by 1 / (1 + (g / median |g|)^2).

    The weights are our own choice: only errors near the limit state can change a sign.
    """
    typical = np.median(np.abs(g)) + 1e-3 * g.std() or 1.0  # positive even if the runs are all 0
    nearness = 1 / (1 + (g / typical) ** 2)
    return float(nearness @ np.abs(errors) / nearness.sum())
