"""Distributions from other numbers than their mean and standard deviation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from abpce_core import (
    Array,
    Exponential,
    Gamma,
    Gumbel,
    InputError,
    Lognormal,
    Marginal,
    Normal,
    Weibull,
)
from abpce_inputs._derived import GumbelMin
from abpce_inputs._numbers import between
from abpce_inputs._predictive import Predictive

_KINDS = (Normal, Lognormal, Gumbel, GumbelMin, Weibull, Gamma, Exponential)
_POSITIVE = (Lognormal, Weibull, Gamma)
_FEWEST_RESULTS = 3


def _checked_kind(kind: Any) -> Callable[..., Marginal]:
    if kind not in _KINDS:
        names = ", ".join(each.__name__ for each in _KINDS)
        raise InputError(f"The kind of distribution must be one of {names}, not {kind!r}.")
    return kind  # type: ignore[no-any-return]


def from_fractile(kind: type, value: float, *, fractile: float, cov: float) -> Marginal:
    """The distribution of this `kind` that has `value` as a fractile, as codes state it.

    ``from_fractile(Lognormal, 355, fractile=0.05, cov=0.07)`` lies below 355 with 5 %.
    """
    make, value = _checked_kind(kind), between(value, "value")
    score = special.ndtri(np.array([between(fractile, "fractile", 0, 1)]))
    sign = math.copysign(1, value)
    of_unit_mean = float(make(mean=sign, cov=cov).from_score(score)[0])  # it scales with the mean
    if not value * of_unit_mean > 0:
        raise InputError(
            f"No {kind.__name__} with a cov of {cov:g} has {value:g} as that fractile."
        )
    return make(mean=sign * value / of_unit_mean, cov=cov)


def lognormal_of_log(*, log_mean: float, log_std: float) -> Lognormal:
    """By `log_mean` and `log_std`, of its natural logarithm; often called lambda and zeta."""
    log_mean, log_std = between(log_mean, "log_mean", -300, 300), between(log_std, "log_std", 0, 15)
    return Lognormal(math.exp(log_mean + log_std**2 / 2), cov=math.sqrt(math.expm1(log_std**2)))


def fitted(
    kind: type, data: ArrayLike, *, predictive: bool = False, cov: float | None = None
) -> Marginal:
    """With the mean and deviation of `data`; for a lognormal, with those of their logarithms.

    Parameters
    ----------
    kind : type
        Such as `Lognormal`.
    predictive : bool
        For a normal or lognormal: the distribution of one more result, which allows for how few
        there are (EN 1990, Annex D).
    cov : float, optional
        With `predictive`, the coefficient of variation where that is known beforehand.
    """
    make = _checked_kind(kind)
    if not isinstance(predictive, bool) or (cov is not None and not predictive):
        raise InputError("predictive must be true or false, and a known cov goes only with it.")
    if predictive and kind not in (Normal, Lognormal):
        raise InputError(f"Only a Normal or Lognormal can be predictive, and no {kind.__name__}.")
    sample = np.array([between(value, "Each of the data") for value in np.ravel(data).tolist()])
    if len(sample) == 0 or (cov is None and (len(sample) < _FEWEST_RESULTS or np.ptp(sample) == 0)):
        raise InputError(
            f"A fit needs at least {_FEWEST_RESULTS} results, which are not all alike."
        )
    if kind in _POSITIVE and sample.min() <= 0:
        raise InputError(f"A {kind.__name__} cannot be fitted to data that hold {sample.min():g}.")
    if predictive:
        return Predictive(
            sample, kind is Lognormal, None if cov is None else between(cov, "cov", 0)
        )
    if kind is Lognormal:
        logs = np.log(sample)
        return _Fitted(
            lognormal_of_log(log_mean=logs.mean(), log_std=logs.std(ddof=1)), len(sample)
        )
    return _Fitted(make(sample.mean(), sample.std(ddof=1)), len(sample))


class _Fitted(Marginal):
    def __init__(self, marginal: Any, count: int) -> None:
        self._marginal: Marginal = marginal
        self.mean, self.std, self._count = marginal.mean, marginal.std, count

    def __repr__(self) -> str:
        return f"{self._marginal!r}, fitted to {self._count} results"

    @property
    def support(self) -> tuple[float, float]:
        return self._marginal.support

    @property
    def remark(self) -> str:
        error = 1.96 / math.sqrt(2 * (self._count - 1))
        return (
            f"{self._count} results fix its scatter only to about {error:.0%}, and say nothing of "
            f"its tail beyond 1 in {self._count}. That doubt is not in the interval."
            + (
                " With predictive=True it is."
                if isinstance(self._marginal, Normal | Lognormal)
                else ""
            )
        )

    def from_score(self, z: Array) -> Array:
        return self._marginal.from_score(z)

    def to_score(self, x: Array) -> Array:
        return self._marginal.to_score(x)
