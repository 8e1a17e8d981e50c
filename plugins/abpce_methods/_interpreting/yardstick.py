"""How well a quick sparse polynomial predicts left-out values."""

import itertools

import numpy as np

from abpce_core import Array, Design
from abpce_methods._surrogates.sparse_fit import SparseFit, adaptive_fit, candidate_sets

_QUICK_DEGREE, _FULL_DEGREE = 2, 6


def fewest_values(dimension: int) -> int:
    """Below this, a fit to the values is worth less than one to the signs."""
    return min(dimension + 3, 15)


class Yardstick:
    """For one design. Each method takes its `y`, and uses the finite ones."""

    def __init__(self, design: Design) -> None:
        self._u = design.u
        self._more = candidate_sets(design, (1, _FULL_DEGREE), None, None)
        self._sets = list(itertools.islice(self._more, _QUICK_DEGREE))

    def _fit(self, y: Array, full: bool = False) -> SparseFit | None:
        rows = np.isfinite(y)
        if rows.sum() < fewest_values(self._u.shape[1]) or np.ptp(y[rows]) == 0:
            return None
        sets = iter(self._sets)
        if full:
            self._more, more = itertools.tee(self._more)
            sets = itertools.chain(sets, more)
        kept = ((basis, np.ascontiguousarray(psi[:, rows])) for basis, psi in sets)
        return adaptive_fit(kept, y[rows] / np.abs(y[rows]).max())

    def error(self, y: Array, *, full: bool = False) -> float:
        """Squared, and relative to the variance; infinite if the values are too few."""
        fit = self._fit(y, full)
        return max(fit.error, 1e-16) if fit else np.inf

    def gains(self, before: Array, factor: float, error: float) -> bool:
        """Whether this quick error beats, by `factor`, even a full fit of the values `before`."""
        return all(factor * error < self.error(before, full=full) for full in (False, True))

    def extrapolate(self, y: Array) -> tuple[Array, float]:
        """The prediction at every run, and its usual error."""
        fit, values = self._fit(y), y[np.isfinite(y)]
        if fit is None:
            return np.zeros(len(y)), np.inf
        coefficients = np.linalg.lstsq(fit.psi.T, values, rcond=None)[0]
        return coefficients @ fit.basis.evaluate(self._u), float(fit.error**0.5 * values.std())
