"""How well a quick sparse polynomial predicts left-out values."""

import itertools
from collections.abc import Iterator

import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import least_squares
from abpce_methods._surrogates.polynomial.sparse_fit import (
    Candidates,
    adaptive_fit,
    candidate_sets,
)

_QUICK_DEGREE, _FULL_DEGREE = 2, 6


def fewest_values(dimension: int) -> int:
    """Below this, a fit to the values is worth less than one to the signs."""
    return min(dimension + 3, 15)


class LeaveOneOut:
    """For one set of runs. Each method takes their `y`, and uses the finite ones."""

    def __init__(self, data: TrainingData) -> None:
        self.inputs, self.points = data.inputs, data.u
        self._sets = candidate_sets(data, (1, _FULL_DEGREE), None, None)

    def _problem(self, y: Array, full: bool = False) -> tuple[Iterator[Candidates], Array] | None:
        rows = np.isfinite(y)
        if rows.sum() < fewest_values(self.points.shape[1]) or np.ptp(y[rows]) == 0:
            return None
        self._sets, sets = itertools.tee(self._sets)  # each degree is built once, when it is needed
        sets = itertools.islice(sets, _FULL_DEGREE if full else _QUICK_DEGREE)
        if not rows.all():
            sets = ((basis, psi.compress(rows, axis=1)) for basis, psi in sets)
        return sets, y[rows] / np.abs(y[rows]).max()

    def error(self, y: Array, *, full: bool = False) -> float:
        """Squared, and relative to the variance; infinite if the values are too few."""
        problem = self._problem(y, full)
        return max(adaptive_fit(*problem).error, 1e-16) if problem else np.inf

    def gains(self, before: Array, factor: float, error: float) -> bool:
        """Whether this quick error beats, by `factor`, even a full fit of the values `before`."""
        return all(factor * error < self.error(before, full=full) for full in (False, True))

    def extrapolate(self, y: Array) -> tuple[Array, float]:
        """The prediction at every run, and its usual error."""
        problem, values = self._problem(y), y[np.isfinite(y)]
        if problem is None:
            return np.zeros(len(y)), np.inf
        fit = adaptive_fit(*problem)
        expected = least_squares(fit.psi, values) @ fit.basis.evaluate(self.points)
        return expected, fit.error**0.5 * values.std()
