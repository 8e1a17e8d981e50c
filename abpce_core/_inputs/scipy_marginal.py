"""Any continuous scipy distribution as a marginal."""

import math
from typing import Any

import attrs
import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs.marginals import Marginal, Tail, from_tails, to_tails
from abpce_core._support import Array

# Below this probability a quantile computed as ppf(1 - p) has lost half its digits.
_FAR_TAIL = 1e-8


@attrs.frozen(repr=False)
class ScipyMarginal(Marginal):
    distribution: Any

    def __attrs_post_init__(self) -> None:
        given = self.distribution
        if isinstance(given, type) or not hasattr(given, "cdf") or not hasattr(given, "support"):
            raise InputError(
                f"expected a marginal such as Normal(mean=1, std=0.1), a continuous scipy "
                f"distribution or a number, not {given!r}."
            )
        try:
            median = given.median()
        except TypeError:
            raise InputError("the scipy distribution needs its shape parameters.") from None
        if np.ndim(median) != 0 or not np.isfinite(median):
            raise InputError(f"{self!r} has invalid parameters, or is more than one distribution.")
        if hasattr(given, "pmf") and given.pmf(median) > 0:
            raise InputError(f"{self!r} is discrete; only continuous distributions can be used.")

    def __repr__(self) -> str:
        given = self.distribution
        if not hasattr(given, "dist"):
            return str(getattr(given, "name", None) or given)
        arguments = [*map(str, given.args), *(f"{k}={v}" for k, v in given.kwds.items())]
        return f"{given.dist.name}({', '.join(arguments)})"

    def _method(self, classic: str, modern: str) -> Tail:
        """scipy's classic and newer distribution classes name their methods differently."""
        method: Tail = getattr(self.distribution, classic, None) or getattr(
            self.distribution, modern
        )
        return method

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self.distribution.support()
        return float(lower), float(upper)

    def from_score(self, z: Array) -> Array:
        return from_tails(z, lambda p: self._quantile(p, -1), lambda p: self._quantile(p, 1))

    def to_score(self, x: Array) -> Array:
        return to_tails(self._tail(x, -1), self._tail(x, 1))

    def _tail(self, x: Array, side: int) -> Array:
        """The probability beyond `x`: below it for side -1, above it for side 1."""
        closed_form = self.distribution.cdf if side < 0 else self._method("sf", "ccdf")
        p = np.array(closed_form(x), dtype=np.float64)
        far = ~(p > _FAR_TAIL) & np.isfinite(x)
        if far.any() and math.isinf(self.support[side > 0]):
            # Some distributions compute a tail as 1 - cdf. Their density is still exact.
            integral = self._integrated_tail(np.asarray(x)[far], side)
            rounding_error = ~(np.abs(integral - p[far]) > 1e-14)
            p[far] = np.where(rounding_error & np.isfinite(integral), integral, p[far])
        return p

    def _integrated_tail(self, x: Array, side: int) -> Array:
        # The trapezoid rule in log(distance) suits light and heavy tails alike.
        step = 0.25
        reach = np.abs(x - self.distribution.median())[:, None] * np.exp(np.arange(-36, 36, step))
        density = np.nan_to_num(self.distribution.pdf(x[:, None] + side * reach), posinf=0)
        return np.asarray(step * (density * reach).sum(axis=1))

    def _quantile(self, p: Array, side: int) -> Array:
        inverse = self._method("ppf", "icdf") if side < 0 else self._method("isf", "iccdf")
        if p.size == 0:
            return p
        with np.errstate(all="ignore"):
            x = np.array(inverse(np.maximum(p, _FAR_TAIL)), dtype=np.float64)
            far = p < _FAR_TAIL
            if far.any():
                x[far] = self._bisect(p[far], x[far], side)
        return x

    def _bisect(self, p: Array, start: Array, side: int) -> Array:
        """Far quantiles, by bisection on the logarithm of the distance beyond `start`."""
        unit = np.abs(start - self.distribution.median())
        bound = self.support[side > 0]
        origin, direction = (start, side) if math.isinf(bound) else (bound, -side)
        low, high = np.full_like(p, -700.0), np.full_like(p, 600.0 if math.isinf(bound) else 0.0)
        for _ in range(62):
            middle = (low + high) / 2
            too_likely = self._tail(origin + direction * unit * np.exp(middle), side) > p
            further = too_likely == (direction == side)
            low, high = np.where(further, middle, low), np.where(further, high, middle)
        return np.asarray(origin + direction * unit * np.exp(low))
