"""Distributions from other numbers than their mean and standard deviation."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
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
from abpce_core.distributions import real
from abpce_inputs._derived import GumbelMin
from abpce_inputs._predictive import Predictive

_KINDS = {  # each with its name in scipy
    Normal: "norm",
    Lognormal: "lognorm",
    Gumbel: "gumbel_r",
    GumbelMin: "gumbel_l",
    Weibull: "weibull_min",
    Gamma: "gamma",
    Exponential: "expon",
}
_POSITIVE = (Lognormal, Weibull, Gamma)
_FEWEST_RESULTS = 3


def _checked_kind(kind: Any) -> Callable[..., Marginal]:
    if not isinstance(kind, type) or kind not in _KINDS:
        names = ", ".join(each.__name__ for each in _KINDS)
        raise InputError(f"The kind of distribution must be one of {names}, not {kind!r}.")
    return kind


def from_fractile(kind: type, value: float, *, fractile: float, cov: float) -> Marginal:
    """A distribution by its characteristic value, as design codes state it.

    Parameters
    ----------
    kind : type
        Such as `Lognormal`.
    value : float
        The characteristic value, in the input's own units.
    fractile : float
        The probability of a lower value, such as 0.05.
    cov : float
        The coefficient of variation.

    Returns
    -------
    Marginal
    """
    make, value = _checked_kind(kind), real(value, "value")
    score = special.ndtri(np.array([real(fractile, "fractile", 0, 1)]))
    sign = math.copysign(1, value)
    of_unit_mean = float(make(mean=sign, cov=cov).from_score(score)[0])  # it scales with the mean
    if not value * of_unit_mean > 0:
        raise InputError(
            f"No {kind.__name__} with a cov of {cov:g} has {value:g} as that fractile."
        )
    return make(mean=sign * value / of_unit_mean, cov=cov)


def lognormal_of_log(*, log_mean: float, log_std: float) -> Lognormal:
    """A lognormal distribution, by the moments of its natural logarithm.

    Parameters
    ----------
    log_mean, log_std : float
        Those moments, which books often call lambda and zeta.

    Returns
    -------
    Lognormal
    """
    log_mean, log_std = real(log_mean, "log_mean", -300, 300), real(log_std, "log_std", 0, 15)
    return Lognormal(math.exp(log_mean + log_std**2 / 2), cov=math.sqrt(math.expm1(log_std**2)))


def fitted(
    kind: type,
    data: Any,
    *,
    predictive: bool = False,
    cov: float | None = None,
    min_cov: float | None = None,
) -> Marginal:
    """A distribution with the mean and deviation of `data`, or of a lognormal's logarithms.

    Parameters
    ----------
    kind : type
        Such as `Lognormal`.
    data : list of numbers, or scipy.stats.CensoredData
        Censored data, such as fatigue tests with run-outs, are fitted by maximum likelihood.
    predictive : bool
        For a normal or lognormal: the distribution of one more result, which allows for how few
        there are.
    cov : float, optional
        With `predictive`, the coefficient of variation where that is known beforehand.
    min_cov : float, optional
        With `predictive`, the least that an estimated one is taken to be: 0.1 in EN 1990, Annex D.
    """
    from scipy.stats import CensoredData

    make = _checked_kind(kind)
    if not isinstance(predictive, bool) or (cov is not None) + (min_cov is not None) > predictive:
        raise InputError(
            "predictive must be true or false, and either a known cov or min_cov goes only with it."
        )
    if predictive and kind not in (Normal, Lognormal):
        raise InputError(f"Only a Normal or Lognormal can be predictive, and no {kind.__name__}.")
    if isinstance(data, CensoredData):
        if predictive or kind is Exponential:
            raise InputError("A fit to run-outs can be neither predictive nor Exponential.")
        return _fitted_to_censored(kind, data)
    if np.squeeze(np.array(data, dtype=object)).ndim > 1:
        raise InputError("The data must be one column of results, not a table.")
    sample = np.array([real(value, "Each of the data") for value in np.ravel(data).tolist()])
    shows_scatter = len(sample) >= _FEWEST_RESULTS and np.ptp(sample) > 0
    _check_sample(kind, sample, is_enough=cov is not None or bool(shows_scatter))
    if predictive:
        known = None if cov is None else real(cov, "cov", 0)
        least = 0.0 if min_cov in (None, 0) else real(min_cov, "min_cov", 0, 1)
        return Predictive(sample, kind is Lognormal, known, least)
    if kind is Lognormal:
        logs = np.log(sample)
        return _Fitted(
            lognormal_of_log(log_mean=logs.mean(), log_std=logs.std(ddof=1)), len(sample)
        )
    return _Fitted(make(sample.mean(), sample.std(ddof=1)), len(sample))


def _fitted_to_censored(kind: Any, data: Any) -> Marginal:
    from scipy import optimize, stats

    try:
        steps = stats.ecdf(data).cdf
    except NotImplementedError:
        raise InputError("Only run-outs can be censored: those that are given as right=.") from None
    failures = steps.quantiles[np.diff(steps.probabilities, prepend=0) > 0]
    count = len(data) - data.num_censored()
    _check_sample(kind, steps.quantiles, is_enough=count >= _FEWEST_RESULTS and len(failures) > 1)
    family, fixed = getattr(stats, _KINDS[kind]), {"floc": 0} if kind in _POSITIVE else {}
    # scipy's usual four digits would vary by release, and a store compares seven.
    search = functools.partial(optimize.fmin, xtol=1e-12, ftol=1e-12, maxfun=2000)
    best = family(*family.fit(data, optimizer=search, **fixed))
    return _Fitted(kind(best.mean(), best.std()), count)


def _check_sample(kind: type, values: Array, *, is_enough: bool) -> None:
    if not is_enough or len(values) == 0:
        raise InputError(
            f"A fit needs at least {_FEWEST_RESULTS} results, which are not all alike, and are no "
            f"run-outs."
        )
    if kind in _POSITIVE and values.min() <= 0:
        raise InputError(f"A {kind.__name__} cannot be fitted to data that hold {values.min():g}.")


class _Fitted(Marginal):
    def __init__(self, marginal: Any, count: int) -> None:
        self._marginal: Marginal = marginal
        self.mean, self.std, self.support = marginal.mean, marginal.std, marginal.support
        self._count, error = count, 1.96 / math.sqrt(2 * (count - 1))
        self.remark = (
            f"{count} results fix its scatter only to about {error:.0%}, and say nothing of "
            f"its tail beyond 1 in {count}. That doubt is not in the interval."
        )
        if isinstance(marginal, Normal | Lognormal):
            self.remark += " With predictive=True, and no run-outs, it is."

    def __repr__(self) -> str:
        return f"{self._marginal!r}, fitted to {self._count} results"

    def from_score(self, z: Array) -> Array:
        return self._marginal.from_score(z)

    def to_score(self, x: Array) -> Array:
        return self._marginal.to_score(x)
