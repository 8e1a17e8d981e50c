"""One tail of a continuous scipy distribution, exact far out.

Many distributions compute a tail as 1 - cdf, or a quantile as ppf(1 - p), which loses every digit
by eight standard deviations. Their densities are still exact.
"""

import functools
import math
from typing import Any

import numpy as np

from abpce_core import Array

GIVING_UP = (ArithmeticError, RuntimeError, ValueError)  # as scipy's root-finding does

_FAR = 1e-4  # from this probability on, scipy's own numbers are checked
_AGREED = 1e-7  # relative difference of two probabilities that count as one
_ROUNDING = 1e-7  # absolute error of a tail that is computed from the other, or by quadrature
_STEP = 0.125  # of the trapezoid rule in log(distance), which suits light and heavy tails alike
_LOG_DISTANCES = np.arange(-36, 60, _STEP)
# Where the two are compared: in multiples of the far tail's distance from the median, or the bound.
_OUTWARDS = np.array([1, 1.3, 1.7, 2.2, 3, 5, 30, 1e3, 1e6, 1e12, 1e22])
_TOWARDS_A_BOUND = np.array([1, 0.3, 0.1, 1e-2, 1e-4, 1e-6, 1e-11])
_SIGN = np.int64(-(2**63))
# By side, what scipy's two kinds of distribution call a tail's probability and its inverse.
_CLASSIC = {-1: ("cdf", "ppf"), 1: ("sf", "isf")}
_NEWER = {-1: ("cdf", "icdf"), 1: ("ccdf", "iccdf")}


def _in_order(bits: Any) -> Any:
    """The bits of floats as whole numbers in the order of those floats, and back."""
    return np.where(bits < 0, _SIGN - bits, bits)


def _has_no_density(distribution: Any) -> bool:
    """If a classic distribution states none, scipy gives differences of its cdf."""
    from scipy.stats import rv_continuous

    family = getattr(distribution, "dist", distribution)
    return isinstance(family, rv_continuous) and type(family)._pdf is rv_continuous._pdf


class ScipyTail:
    """`side` is -1 for the lower tail and 1 for the upper."""

    def __init__(self, distribution: Any, side: int, median: float) -> None:
        self._distribution, self._side, self._median = distribution, side, median
        self.bound = float(distribution.support()[side > 0])
        names = (_CLASSIC if hasattr(distribution, "ppf") else _NEWER)[side]
        self._own_probability, self._own_quantile = (getattr(distribution, n) for n in names)

    def _integral(self, x: Array) -> Array:
        if math.isinf(self.bound):
            reach = np.abs(x - self._median)[:, None] * np.exp(_LOG_DISTANCES)
            nodes, widths = x[:, None] + self._side * reach, reach
        else:  # the nodes crowd at both ends
            gap, near_x = (self.bound - x)[:, None], 1 / (1 + np.exp(_LOG_DISTANCES))
            nodes, widths = self.bound - gap * near_x, np.abs(gap) * near_x * (1 - near_x)
        density = np.nan_to_num(self._distribution.pdf(nodes), posinf=0)
        return _STEP * (density * widths).sum(axis=1)

    @functools.cached_property
    def _start(self) -> float:
        """Where the far tail starts."""
        return float(self._own_quantile(np.array([_FAR]))[0])

    @functools.cached_property
    def _needs_the_density(self) -> bool:
        """Whether scipy's tail strays from the density's integral, and by no more than rounding."""
        if _has_no_density(self._distribution):
            return False
        if math.isinf(self.bound):
            x, digits = self._median + (self._start - self._median) * _OUTWARDS, 0
        else:  # near a bound, the digits of x itself limit what can be known
            x = self.bound - (self.bound - self._start) * _TOWARDS_A_BOUND
            digits = 100 * np.spacing(abs(self.bound)) / abs(self.bound - x)
        own, integral = self._own_probability(x), self._integral(x)
        if not abs(own[0] - integral[0]) < _ROUNDING:
            return False  # the density is not to be had, or not smooth
        return not (abs(own - integral) <= (_AGREED + digits) * integral + 1e-24).all()

    def probability(self, x: Array) -> Array:
        """Beyond each of `x`, shape (n,)."""
        p, side = np.array(self._own_probability(x), float), self._side
        in_the_tail = (side * x > side * self._median) & (side * x < side * self.bound)
        far = in_the_tail & ~((p >= _FAR) & (p <= 0.5))
        if far.any() and self._needs_the_density:
            p[far] = self._integral(x[far])
        return p

    def quantile(self, p: Array) -> Array:
        """Where each of the probabilities `p` lies beyond, shape (n,)."""
        if len(p) == 0:
            return p
        far = p < _FAR
        if not far.any():
            return self._own_quantile(p)
        try:
            x = self._own_quantile(np.maximum(p, _FAR) if self._needs_the_density else p)
        except GIVING_UP:
            x = self._own_quantile(np.maximum(p, _FAR))
        off = far & ~(np.abs(self.probability(x) - p) <= _AGREED * p)
        if off.any():
            x = np.array(x, float)
            x[off] = self._bisect(p[off])
        return x

    def _bisect(self, p: Array) -> Array:
        inner, outer = np.full(len(p), self._start), np.full(len(p), self.bound)
        if math.isinf(self.bound):  # only as far out as is needed, where scipy may give nonsense
            outer = self._median + 2 * (inner - self._median)
            for doubling in range(10):
                short = self.probability(outer) > p
                inner[short] = outer[short]
                outer[short] = self._median + (outer[short] - self._median) * 2.0 ** (2**doubling)
                if not short.any():
                    break
        a, b = _in_order(np.nan_to_num([inner, outer]).view(np.int64))
        for _ in range(64):  # bits, which ends at neighbouring floats
            middle = (a >> 1) + (b >> 1) + (a & b & 1)
            further = self.probability(_in_order(middle).view(np.float64)) > p
            a, b = np.where(further, middle, a), np.where(further, b, middle)
        return _in_order(a).view(np.float64)
