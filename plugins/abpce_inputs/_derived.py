"""Distributions that are made from another."""

import math

import numpy as np
from scipy import special

from abpce_core import Array, Atoms, Gumbel, InputError, Marginal, as_marginal
from abpce_inputs._numbers import between


class GumbelMin(Marginal):
    """Gumbel distribution of minima, by `mean` with `std` or `cov`."""

    def __init__(self, mean: float, std: float | None = None, *, cov: float | None = None) -> None:
        self.mean = between(mean, "GumbelMin mean")
        self._mirror = Gumbel(-self.mean, std, cov=cov)
        self.std = self._mirror.std

    def __repr__(self) -> str:
        return f"GumbelMin(mean={self.mean}, std={self.std})"

    def from_score(self, z: Array) -> Array:
        return -self._mirror.from_score(-z)

    def to_score(self, x: Array) -> Array:
        return -self._mirror.to_score(-x)


class GEV(Marginal):
    """Generalised extreme value distribution of maxima, by `mean`, `std` or `cov`, and `shape`.

    The shape is xi in F = exp(-(1 + xi y) ** (-1 / xi)). Above 0 the upper tail is heavy (Frechet),
    at 0 it is Gumbel's, and below 0 it ends. scipy's `c` is minus this shape.
    """

    def __init__(
        self, mean: float, std: float | None = None, *, cov: float | None = None, shape: float
    ) -> None:
        from scipy.stats import genextreme

        gumbel = Gumbel(mean, std, cov=cov)
        self.mean, self.std = gumbel.mean, gumbel.std
        self.shape = between(shape, "GEV shape", -1, 0.5)  # from 0.5 on, it has no variance
        mean_of_y, variance_of_y = genextreme.stats(-shape)
        self._scale = self.std / math.sqrt(variance_of_y)
        self._location = self.mean - self._scale * mean_of_y

    def __repr__(self) -> str:
        return f"GEV(mean={self.mean}, std={self.std}, shape={self.shape})"

    @property
    def support(self) -> tuple[float, float]:
        return tuple(self.from_score(np.array([-np.inf, np.inf])).tolist())

    def from_score(self, z: Array) -> Array:
        y = -special.boxcox(-special.log_ndtr(z), -self.shape)
        return np.asarray(self._location + self._scale * y)

    def to_score(self, x: Array) -> Array:
        y = (x - self._location) / self._scale
        z = special.ndtri_exp(-special.inv_boxcox(-y, -self.shape))
        return np.asarray(np.where(self.shape * y <= -1, np.copysign(np.inf, y), z))


def maximum_of(marginal: object, periods: float) -> Marginal:
    """The largest value of `marginal` in so many independent `periods`, as of 50 years from one."""
    one, periods = as_marginal(marginal), between(periods, "periods", 0)
    if isinstance(one, Gumbel):
        return Gumbel(one.mean + one.std * math.sqrt(6) / math.pi * math.log(periods), one.std)
    return _Maximum(one, periods)


def _powered(z: Array, power: float) -> Array:
    """The score of Phi(z) ** power."""
    return np.asarray(special.ndtri_exp(power * special.log_ndtr(z)))


class _Maximum(Marginal):
    def __init__(self, one: Marginal, periods: float) -> None:
        self._one, self._periods, own = one, periods, one.atoms
        self._atoms = own and Atoms(
            own.values, _powered(own.lower, periods), _powered(own.upper, periods)
        )

    def __repr__(self) -> str:
        return f"maximum_of({self._one!r}, {self._periods:g})"

    @property
    def support(self) -> tuple[float, float]:
        return self._one.support

    @property
    def atoms(self) -> Atoms | None:
        return self._atoms

    @property
    def remark(self) -> str:
        return self._one.remark

    @property
    def inexact_mass(self) -> float:
        own = self._one.inexact_mass  # which may lie in either tail
        return min(max(self._periods * own, math.pow(own, self._periods)), 1.0)

    def from_score(self, z: Array) -> Array:
        return self._one.from_score(np.maximum(_powered(z, 1 / self._periods), -37))

    def to_score(self, x: Array) -> Array:
        own = self._one.to_score(x)
        z = _powered(own, self._periods)
        if self._atoms is None or self._one.atoms is None:
            return z
        inside, which = self._one.atoms.holding(own)
        return np.where(inside, self._atoms.scores[which], z)


class Intermittent(Marginal):
    """A load that is `marginal` with the probability `present`, and otherwise 0."""

    def __init__(self, marginal: object, present: float) -> None:
        self._load, self._present = as_marginal(marginal), between(present, "present", 0, 1)
        if self._load.atoms is not None:
            raise InputError(
                "Intermittent needs a continuous marginal. Add 0 to a Discrete itself."
            )
        with np.errstate(all="ignore"):
            zero = self._load.to_score(np.clip([0.0], *self._load.support))
        below, above = self._present * special.ndtr(zero), self._present * special.ndtr(-zero)
        self._atoms = Atoms(np.zeros(1), special.ndtri(below), -special.ndtri(above))

    def __repr__(self) -> str:
        return f"Intermittent({self._load!r}, present={self._present:g})"

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self._load.support
        return min(lower, 0.0), max(upper, 0.0)

    @property
    def atoms(self) -> Atoms:
        return self._atoms

    @property
    def remark(self) -> str:
        return self._load.remark

    @property
    def inexact_mass(self) -> float:
        return self._present * self._load.inexact_mass

    def from_score(self, z: Array) -> Array:
        side = np.where(z > self._atoms.upper[0], -1, 1)  # each side is a tail of the load's
        own = side * special.ndtri(
            np.clip(special.ndtr(side * z) / self._present, 1e-300, 1 - 1e-16)
        )
        return np.where(self._atoms.holding(z)[0], 0.0, self._load.from_score(own))

    def to_score(self, x: Array) -> Array:
        side, own = np.where(x > 0, -1, 1), self._load.to_score(np.clip(x, *self._load.support))
        z = side * special.ndtri(self._present * special.ndtr(side * own))
        return np.asarray(np.where(x == 0, self._atoms.scores[0], z))
