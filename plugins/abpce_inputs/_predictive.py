"""The distribution of one more result, after a few tests."""

import math

import numpy as np
from scipy import special

from abpce_core import Array, InputError, Marginal

_WIDEST = 40.0  # in the logarithm: Student's tail would overflow, and no run is made so far out


class Predictive(Marginal):
    """mean + deviation sqrt(1 + 1 / n) t, of the results or of their logarithms.

    t is Student's with n - 1 degrees of freedom, or standard normal if the CoV is known. An
    estimated CoV is not taken below `min_cov`.
    """

    def __init__(
        self, sample: Array, is_lognormal: bool, cov: float | None, min_cov: float
    ) -> None:
        values, self._count = np.log(sample) if is_lognormal else sample, len(sample)
        self._is_lognormal, self._cov, self._centre = is_lognormal, cov, float(values.mean())
        least = cov or min_cov
        deviation = math.sqrt(math.log1p(least**2)) if is_lognormal else least * abs(self._centre)
        if cov is None:
            deviation = max(deviation, float(values.std(ddof=1)))
        if deviation == 0:
            raise InputError("With a mean of 0, a cov gives no scatter.")
        self._scale = deviation * math.sqrt(1 + 1 / self._count)
        if is_lognormal:
            self.support = 0.0, math.inf

    def __repr__(self) -> str:
        kind, known = "lognormal" if self._is_lognormal else "normal", self._cov is not None
        median = math.exp(self._centre) if self._is_lognormal else self._centre
        return (
            f"predictive {kind}(median={median:.6g}, scale={self._scale:.6g}), of {self._count} "
            f"results with {'a known' if known else 'an unknown'} CoV"
        )

    def moments(self) -> tuple[float, float]:
        """The exponential of Student's t has none."""
        has_none = self._is_lognormal and self._cov is None
        return (math.nan, math.nan) if has_none else super().moments()

    def slopes(self, z: Array) -> dict[str, Array]:
        """dx by the location and the scale of the results, or of their logarithms."""
        x = self.from_score(z)
        values, unit = (np.log(x), x) if self._is_lognormal else (x, np.ones(len(x)))
        return {"location": unit, "scale": unit * (values - self._centre) / self._scale}

    def from_score(self, z: Array) -> Array:
        t = z
        if self._cov is None:
            tail = special.ndtr(-np.minimum(np.abs(z), 12))
            t = -np.sign(z) * special.stdtrit(self._count - 1, tail)
        if self._is_lognormal:
            return np.exp(self._centre + _bent(self._scale * t, np.log1p))
        return self._centre + self._scale * t

    def to_score(self, x: Array) -> Array:
        away = x - self._centre
        if self._is_lognormal:
            with np.errstate(all="ignore"):
                away = _bent(np.log(x) - self._centre, np.expm1)
        t = away / self._scale
        if self._cov is not None:
            return t
        return -np.sign(t) * special.ndtri(special.stdtr(self._count - 1, -np.abs(t)))


def _bent(away: Array, bend: np.ufunc) -> Array:
    """Beyond `_WIDEST` it grows as `bend`. A logarithm there keeps the values distinct."""
    beyond = np.maximum(np.abs(away) - _WIDEST, 0)
    return np.where(beyond > 0, np.sign(away) * (_WIDEST + bend(beyond)), away)
