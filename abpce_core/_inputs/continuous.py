"""Continuous distributions as engineers state them.

Each is frozen, and equal to another with the same parameters, so that it can be the key of a cache.
"""

import functools
import math

import attrs
import numpy as np
from scipy import special

from abpce_core._errors import InputError
from abpce_core._inputs.marginal import Marginal, from_tails, to_tails
from abpce_core._support import Array, real


def _set_bounds(marginal: Marginal, lower: float, upper: float, *, finite: bool = True) -> None:
    kind = type(marginal).__name__
    lower = real(lower, f"{kind} lower", finite=finite)
    upper = real(upper, f"{kind} upper", finite=finite)
    if lower >= upper:
        raise InputError(f"{kind} lower ({lower:g}) must be below upper ({upper:g}).")
    vars(marginal).update(lower=lower, upper=upper, support=(lower, upper))


@attrs.frozen(slots=False, init=False)
class ByMoments(Marginal):
    """A distribution that is stated by `mean`, within its support, with `std` or `cov`."""

    mean: float
    std: float

    def __init__(self, mean: float, std: float | None = None, *, cov: float | None = None) -> None:
        kind = type(self).__name__
        mean = real(mean, f"{kind} mean", *self.support)
        if (std is None) == (cov is None):
            raise InputError(f"{kind} needs exactly one of std and cov.")
        if cov is not None:
            if mean == 0:
                raise InputError(f"{kind} cov means nothing with a mean of 0: give std.")
            std = real(cov, f"{kind} cov", 0) * abs(mean)
        vars(self).update(mean=mean, std=real(std, f"{kind} std", 0))


class Normal(ByMoments):
    """The normal distribution.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    def from_score(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_score(self, x: Array) -> Array:
        return (x - self.mean) / self.std


@attrs.frozen(slots=False, init=False, repr=False)
class Lognormal(ByMoments):  # type: ignore[override]
    """The lognormal distribution, by the moments of the variable and not of its logarithm.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    lower : float
        A lower bound. The excess over it is lognormal.

    Examples
    --------
    >>> from abpce import Lognormal
    >>> Lognormal(300, cov=0.1)
    Lognormal(mean=300.0, std=30.0)
    """

    lower: float

    def __init__(
        self, mean: float, std: float | None = None, *, cov: float | None = None, lower: float = 0.0
    ) -> None:
        lower = real(lower, "Lognormal lower")
        vars(self).update(lower=lower, support=(lower, math.inf))
        super().__init__(mean, std, cov=cov)

    def __repr__(self) -> str:
        bound = f", lower={self.lower}" if self.lower else ""
        return f"Lognormal(mean={self.mean}, std={self.std}{bound})"

    def _excess_and_log_std(self) -> tuple[float, float]:
        excess = self.mean - self.lower
        return excess, math.sqrt(math.log1p((self.std / excess) ** 2))

    def from_score(self, z: Array) -> Array:
        excess, log_std = self._excess_and_log_std()
        return self.lower + excess * np.exp(log_std * (z - log_std / 2))

    def to_score(self, x: Array) -> Array:
        excess, log_std = self._excess_and_log_std()
        return np.log((x - self.lower) / excess) / log_std + log_std / 2


class Gumbel(ByMoments):
    """Gumbel's distribution of maxima, as for a yearly snow or wind load.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    @property
    def _scale(self) -> float:
        return self.std * math.sqrt(6) / math.pi

    def from_score(self, z: Array) -> Array:
        return self.mean - self._scale * (np.euler_gamma + np.log(-special.log_ndtr(z)))

    def to_score(self, x: Array) -> Array:
        reduced = (x - self.mean) / self._scale + np.euler_gamma
        return special.ndtri_exp(-np.exp(-reduced))


@functools.lru_cache(maxsize=1024)
def _weibull_shape(cov: float) -> float:
    from scipy.optimize import brentq

    def excess(log_shape: float) -> float:
        step = math.exp(-log_shape)
        return math.lgamma(1 + 2 * step) - 2 * math.lgamma(1 + step) - math.log1p(cov**2)

    return math.exp(brentq(excess, -7, 30, xtol=1e-14))


class Weibull(ByMoments):
    """Weibull's two-parameter distribution of minima, as for a brittle strength.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    support = 0.0, math.inf

    def _shape_and_scale(self) -> tuple[float, float]:
        shape = _weibull_shape(self.std / self.mean)
        return shape, self.mean / math.gamma(1 + 1 / shape)

    def from_score(self, z: Array) -> Array:
        shape, scale = self._shape_and_scale()
        return scale * (-special.log_ndtr(-z)) ** (1 / shape)

    def to_score(self, x: Array) -> Array:
        shape, scale = self._shape_and_scale()
        return -special.ndtri_exp(-((x / scale) ** shape))


class Gamma(ByMoments):
    """The gamma distribution, as for a sustained live load.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    support = 0.0, math.inf

    def from_score(self, z: Array) -> Array:
        shape = (self.mean / self.std) ** 2
        return (self.mean / shape) * from_tails(
            z, lambda p: special.gammaincinv(shape, p), lambda p: special.gammainccinv(shape, p)
        )

    def to_score(self, x: Array) -> Array:
        shape = (self.mean / self.std) ** 2
        reduced = x * shape / self.mean
        return to_tails(special.gammainc(shape, reduced), special.gammaincc(shape, reduced))


class Exponential(ByMoments):
    """The exponential distribution. It starts at 0, or at mean - std if a scatter is given.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    def __init__(self, mean: float, std: float | None = None, *, cov: float | None = None) -> None:
        if std is None and cov is None:
            std = real(mean, "Exponential mean", 0)
        super().__init__(mean, std, cov=cov)
        vars(self).update(support=(self.mean - self.std, math.inf))

    def from_score(self, z: Array) -> Array:
        return self.support[0] - self.std * special.log_ndtr(-z)

    def to_score(self, x: Array) -> Array:
        return -special.ndtri_exp((self.support[0] - x) / self.std)


@attrs.frozen(slots=False, init=False)
class Uniform(Marginal):
    """The uniform distribution.

    Parameters
    ----------
    lower, upper : float
        Its bounds, in the input's own units.
    """

    lower: float
    upper: float

    def __init__(self, lower: float, upper: float) -> None:
        _set_bounds(self, lower, upper)

    def from_score(self, z: Array) -> Array:
        width = self.upper - self.lower
        return from_tails(z, lambda p: self.lower + width * p, lambda p: self.upper - width * p)

    def to_score(self, x: Array) -> Array:
        width = self.upper - self.lower
        return to_tails((x - self.lower) / width, (self.upper - x) / width)


@attrs.frozen(slots=False, init=False)
class _Bounded(ByMoments):  # type: ignore[override]
    lower: float
    upper: float


class Beta(_Bounded):
    """The beta distribution, for a quantity with two bounds.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    lower, upper : float
        Its bounds.
    """

    def __init__(
        self,
        mean: float,
        std: float | None = None,
        *,
        cov: float | None = None,
        lower: float = 0.0,
        upper: float = 1.0,
    ) -> None:
        _set_bounds(self, lower, upper)
        super().__init__(mean, std, cov=cov)
        widest = math.sqrt((mean - lower) * (upper - mean))
        if self.std >= widest:
            raise InputError(f"Beta std ({self.std:g}) must be below {widest:g} for this mean.")

    def _shapes(self) -> tuple[float, float]:
        below, above = self.mean - self.lower, self.upper - self.mean
        total = below * above / self.std**2 - 1
        return total * below / (below + above), total * above / (below + above)

    def from_score(self, z: Array) -> Array:
        (a, b), width = self._shapes(), self.upper - self.lower
        return from_tails(
            z,
            lambda p: self.lower + width * np.nan_to_num(special.betaincinv(a, b, p)),
            lambda p: self.upper - width * np.nan_to_num(special.betaincinv(b, a, p)),
        )

    def to_score(self, x: Array) -> Array:
        (a, b), width = self._shapes(), self.upper - self.lower
        return to_tails(
            special.betainc(a, b, (x - self.lower) / width),
            special.betainc(b, a, (self.upper - x) / width),
        )


def _log_mass(a: Array | float, b: Array | float) -> Array:
    """log(Phi(b) - Phi(a)), mirrored into the lower tail where it is exact."""
    mirrored = np.asarray(a) > 0
    log_a = special.log_ndtr(np.where(mirrored, -b, a))
    log_b = special.log_ndtr(np.where(mirrored, -a, b))
    return log_b + np.log(-np.expm1(log_a - log_b))


class TruncatedNormal(_Bounded):
    """A normal distribution that is cut off at one bound or two.

    Parameters
    ----------
    mean, std, cov : float
        Those of the distribution before it is cut. Give either std or cov.
    lower, upper : float
        The bounds, in the input's own units.
    """

    def __init__(
        self,
        mean: float,
        std: float | None = None,
        *,
        cov: float | None = None,
        lower: float = -math.inf,
        upper: float = math.inf,
    ) -> None:
        super().__init__(mean, std, cov=cov)
        # Only now, since the mean may lie beyond them.
        _set_bounds(self, lower, upper, finite=False)

    def from_score(self, z: Array) -> Array:
        a, b = ((bound - self.mean) / self.std for bound in self.support)
        below = np.logaddexp(special.log_ndtr(a), special.log_ndtr(z) + _log_mass(a, b))
        above = np.logaddexp(special.log_ndtr(-b), special.log_ndtr(-z) + _log_mass(a, b))
        parent = np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))
        return np.clip(self.mean + self.std * parent, *self.support)

    def to_score(self, x: Array) -> Array:
        a, b = ((bound - self.mean) / self.std for bound in self.support)
        parent = (x - self.mean) / self.std
        below, above = _log_mass(a, parent), _log_mass(parent, b)
        score = special.ndtri_exp(np.minimum(below, above) - _log_mass(a, b))
        return np.where(below < above, score, -score)
