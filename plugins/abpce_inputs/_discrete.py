"""A distribution on a list of values."""

import numpy as np
from numpy.typing import ArrayLike

from abpce_core import Array, Atoms, InputError, Marginal
from abpce_core.distributions import floats, to_tails

_SUM_ROUNDING = 1.5e-3  # as of three times 0.333
_VALUE_ROUNDING = 1e-5  # relative error of a number printed with six digits
_SHOWN = 12


class Discrete(Marginal):
    """An input that takes one of a few values.

    Parameters
    ----------
    values : list of float
        In the input's own units.
    probabilities : list of float, optional
        One for each value, with a sum of 1. By default all are equally likely.
    """

    atoms: Atoms

    def __init__(self, values: ArrayLike, probabilities: ArrayLike | None = None) -> None:
        x = floats(values, "Discrete values")
        if x.ndim != 1 or len(x) == 0 or not np.isfinite(x).all():
            raise InputError(f"Discrete values must be a list of finite numbers, not {values!r}.")
        p = np.full(len(x), 1 / len(x))
        if probabilities is not None:
            p = floats(probabilities, "Discrete probabilities")
        if p.shape != x.shape:
            raise InputError(f"Discrete has {len(x)} values, but {p.size} probabilities.")
        if not (p >= 0).all():
            raise InputError(f"Discrete probabilities must not be negative, as {p.min():g} is.")
        if not abs(p.sum() - 1) <= _SUM_ROUNDING:
            raise InputError(f"Discrete probabilities must sum to 1, not to {p.sum():g}.")
        if len(np.unique(x)) < len(x):
            raise InputError(f"Discrete values must differ from each other, unlike {values!r}.")
        order = np.argsort(x[p > 0])
        x, p = x[p > 0][order], p[p > 0][order] / p.sum()
        inner = to_tails(np.cumsum(p)[:-1], np.cumsum(p[::-1])[::-1][1:])
        self.atoms = Atoms(x, np.append(-np.inf, inner), np.append(inner, np.inf))
        self.support = float(x[0]), float(x[-1])

    def __repr__(self) -> str:
        values, probabilities = self.atoms.values, self.atoms.probabilities
        if len(values) > _SHOWN:
            return f"Discrete(<{len(values)} values from {values[0]:g} to {values[-1]:g}>)"
        return f"Discrete({values.tolist()}, {[float(f'{p:.6g}') for p in probabilities]})"

    def from_score(self, z: Array) -> Array:
        return self.atoms.values[self.atoms.holding(z)[1]]

    def to_score(self, x: Array) -> Array:
        values, nearest = self.atoms.values, self.atoms.nearest(x)
        slack = _VALUE_ROUNDING * np.abs(values[nearest]) + 1e-8 * np.ptp(values)
        return np.where(np.abs(x - values[nearest]) <= slack, self.atoms.scores[nearest], np.nan)
