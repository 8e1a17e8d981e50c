"""Distributions that are made from another."""

import functools
import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Atoms, Gumbel, InputError, Marginal, as_marginal
from abpce_core.distributions import ByMoments, real


class GumbelMin(ByMoments):
    """Gumbel's distribution of minima.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    """

    def from_score(self, z: Array) -> Array:
        return -Gumbel(-self.mean, self.std).from_score(-z)

    def to_score(self, x: Array) -> Array:
        return -Gumbel(-self.mean, self.std).to_score(-x)


@attrs.frozen(slots=False, init=False)
class GEV(ByMoments):  # type: ignore[override]
    """Generalised extreme value distribution of maxima, by `mean`, `std` or `cov`, and `shape`.

    The shape is xi in F = exp(-(1 + xi y) ** (-1 / xi)). Above 0 the upper tail is heavy (Frechet),
    at 0 it is Gumbel's, and below 0 it ends. scipy's `c` is minus this shape.

    Parameters
    ----------
    mean : float
        In the input's own units.
    std, cov : float
        Either the standard deviation, or the coefficient of variation, which is std / mean.
    shape : float
        From -1 to 0.5.
    """

    shape: float

    def __init__(
        self, mean: float, std: float | None = None, *, cov: float | None = None, shape: float
    ) -> None:
        super().__init__(mean, std, cov=cov)
        vars(self).update(shape=real(shape, "GEV shape", -1, 0.5))  # from 0.5 on it has no variance
        vars(self).update(support=tuple(self.from_score(np.array([-np.inf, np.inf])).tolist()))

    def from_score(self, z: Array) -> Array:
        mean_of_y, std_of_y = _reduced_moments(self.shape)
        y = -special.boxcox(-special.log_ndtr(z), -self.shape)
        return self.mean + self.std * (y - mean_of_y) / std_of_y

    def to_score(self, x: Array) -> Array:
        mean_of_y, std_of_y = _reduced_moments(self.shape)
        y = mean_of_y + std_of_y * (x - self.mean) / self.std
        z = special.ndtri_exp(-special.inv_boxcox(-y, -self.shape))
        return np.where(self.shape * y <= -1, np.copysign(np.inf, y), z)


@functools.lru_cache(maxsize=1024)
def _reduced_moments(shape: float) -> tuple[float, float]:
    from scipy.stats import genextreme

    return genextreme.mean(-shape), genextreme.std(-shape)


def maximum_of(marginal: object, periods: float) -> Marginal:
    """The distribution of the largest value in several independent periods.

    Parameters
    ----------
    marginal : distribution
        That of the largest value in one period, such as a year.
    periods : float
        How many periods there are, such as 50.

    Returns
    -------
    Marginal
        In the same units.
    """
    one, periods = as_marginal(marginal), real(periods, "periods", 0)
    if isinstance(one, Gumbel):
        return Gumbel(one.mean + one.std * math.sqrt(6) / math.pi * math.log(periods), one.std)
    return _Maximum(one, periods)


def _powered(z: Array, power: float) -> Array:
    """The score of Phi(z) ** power."""
    return special.ndtri_exp(power * special.log_ndtr(z))


class _Maximum(Marginal):
    def __init__(self, one: Marginal, periods: float) -> None:
        self._one, self._periods = one, periods
        self.support, self.remark = one.support, one.remark
        if own := one.atoms:
            self.atoms = Atoms(
                own.values, _powered(own.lower, periods), _powered(own.upper, periods)
            )
        inexact = one.inexact_mass  # which may lie in either tail
        self.inexact_mass = min(max(periods * inexact, inexact**periods), 1.0)

    def __repr__(self) -> str:
        return f"maximum_of({self._one!r}, {self._periods:g})"

    def from_score(self, z: Array) -> Array:
        return self._one.from_score(np.maximum(_powered(z, 1 / self._periods), -37))

    def to_score(self, x: Array) -> Array:
        own = self._one.to_score(x)
        z = _powered(own, self._periods)
        if self.atoms is None or self._one.atoms is None:
            return z
        inside, which = self._one.atoms.holding(own)
        return np.where(inside, self.atoms.scores[which], z)


class Intermittent(Marginal):
    """A load that is mostly absent, and is then 0.

    Parameters
    ----------
    marginal : distribution
        That of the load while it is present. It must be continuous.
    present : float
        The probability that it is present.
    """

    atoms: Atoms

    def __init__(self, marginal: object, present: float) -> None:
        load, present = as_marginal(marginal), real(present, "present", 0, 1)
        if load.atoms:
            raise InputError(
                "Intermittent needs a continuous marginal. Add 0 to a Discrete itself."
            )
        self._load, self._present = load, present
        lower, upper = load.support
        self.support = min(lower, 0.0), max(upper, 0.0)
        self.remark, self.inexact_mass = load.remark, present * load.inexact_mass
        with np.errstate(all="ignore"):
            zero = load.to_score(np.clip([0.0], lower, upper))
        below, above = present * special.ndtr(zero), present * special.ndtr(-zero)
        self.atoms = Atoms(np.zeros(1), special.ndtri(below), -special.ndtri(above))

    def __repr__(self) -> str:
        return f"Intermittent({self._load!r}, present={self._present:g})"

    def from_score(self, z: Array) -> Array:
        side = np.where(z > self.atoms.upper[0], -1, 1)  # each side is a tail of the load's
        own = side * special.ndtri(
            np.clip(special.ndtr(side * z) / self._present, 1e-300, 1 - 1e-16)
        )
        return np.where(self.atoms.holding(z)[0], 0.0, self._load.from_score(own))

    def to_score(self, x: Array) -> Array:
        side, own = np.where(x > 0, -1, 1), self._load.to_score(np.clip(x, *self._load.support))
        z = side * special.ndtri(self._present * special.ndtr(side * own))
        return np.where(x == 0, self.atoms.scores[0], z)
