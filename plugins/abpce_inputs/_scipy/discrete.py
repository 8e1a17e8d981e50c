"""A discrete scipy distribution, as the list of its values."""

from typing import Any

import numpy as np

from abpce_core import Array, InputError
from abpce_inputs._discrete import Discrete

_LEFT_OUT = 1e-20  # of each tail
_MOST_VALUES = 2_000_000
_SUM_ROUNDING = 1e-10  # probabilities that lack more of 1 than this have missed some values


class ScipyDiscrete(Discrete):
    def __init__(self, distribution: Any, median: float, name: str) -> None:
        self._name = name
        family = getattr(distribution, "dist", distribution)
        if hasattr(family, "xk"):  # a list of values, which may have been shifted
            super().__init__(family.xk + distribution.support()[0] - family.xk[0], family.pk)
            return
        unshifted, shift = _without_shift(distribution)
        middle = float(unshifted.median()) if shift else median
        values, masses = _listed(unshifted, *(self._end(unshifted, middle, s) for s in (-1, 1)))
        # scipy's own families have one peak. A user's may go on beyond a gap.
        if not type(family).__module__.startswith("scipy.") and _lack(masses):
            ends = np.clip(unshifted.support(), middle - _MOST_VALUES, middle + _MOST_VALUES)
            values, masses = _listed(unshifted, *ends)
            self.inexact_mass = _lack(masses)
        super().__init__(values + shift, masses)

    def _end(self, distribution: Any, median: float, side: int) -> float:
        """The bound, or a value beyond which the probability is negligible."""
        bound, reach = float(distribution.support()[side > 0]), 64
        while reach <= _MOST_VALUES:
            if side * (bound - median) <= reach:
                return bound
            outermost = distribution.pmf(median + side * np.arange(reach - 3, reach + 1))
            if reach * outermost.max() < _LEFT_OUT:
                return median + side * reach
            reach *= 2
        raise InputError(
            f"{self._name} spreads over more than {_MOST_VALUES} values. Cut its tail off, or use "
            f"a continuous distribution."
        )

    def __repr__(self) -> str:
        return self._name


def _without_shift(distribution: Any) -> tuple[Any, float]:
    """scipy takes `loc` off each value, and gives 0 if rounding leaves no whole number."""
    if not hasattr(distribution, "dist"):
        return distribution, 0.0
    family, named = distribution.dist, dict(distribution.kwds)
    shapes, rest = distribution.args[: family.numargs], distribution.args[family.numargs :]
    shift = float(rest[0] if rest else named.pop("loc", 0))
    return (family(*shapes, **named) if shift else distribution), shift


def _listed(distribution: Any, first: float, last: float) -> tuple[Array, Array]:
    values = np.arange(first, last + 0.5)
    return values, np.nan_to_num(distribution.pmf(values))


def _lack(masses: Array) -> float:
    lack = 1 - float(masses.sum())
    return lack if lack > _SUM_ROUNDING else 0.0
