"""Any scipy distribution as a marginal: classic or new, continuous, discrete or mixed."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from abpce_core._errors import InputError
from abpce_core._inputs.discrete import Discrete
from abpce_core._inputs.marginal import Atoms, Marginal, from_tails, to_tails
from abpce_core._inputs.scipy_tails import ScipyTail
from abpce_core._support import Array, lazy

_CHECKED = np.arange(-8.0, 8.5)  # scores at which a distribution must map there and back
_SCORE_ERROR = 1e-4
_LEFT_OUT = 1e-20  # of each tail of a discrete distribution
_MOST_VALUES = 2_000_000
_SOUGHT = np.linspace(-4.5, 4.5, 181)  # a point mass shows as equal values at these scores
_HAIR = 1e-9  # of the width of a distribution


def from_scipy(given: Any) -> Marginal:
    if isinstance(given, type) or not hasattr(given, "cdf") or not hasattr(given, "support"):
        raise InputError(
            f"expected a marginal such as Normal(mean=1, std=0.1), a scipy distribution or a "
            f"number, not {given!r}."
        )
    try:
        with _quietly():
            median = given.median()
    except TypeError:
        raise InputError("the scipy distribution needs its shape parameters.") from None
    if np.ndim(median) != 0 or not np.isfinite(median):
        raise InputError(
            f"{_name(given)} has invalid parameters, or is more than one distribution."
        )
    family = getattr(given, "dist", given)
    if any(
        kind.__name__ in ("rv_discrete", "DiscreteDistribution") for kind in type(family).__mro__
    ):
        return ScipyDiscrete(given, float(median))
    return ScipyMarginal(given, float(median))


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Far out, scipy overflows and warns. What comes of that is checked."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


def _name(given: Any) -> str:
    if not hasattr(given, "dist"):
        return " ".join(str(getattr(given, "name", None) or given).split())
    arguments = [*map(str, given.args), *(f"{k}={v}" for k, v in given.kwds.items())]
    return f"{given.dist.name}({', '.join(arguments)})"


class ScipyDiscrete(Discrete):
    def __init__(self, distribution: Any, median: float) -> None:
        self._name, family = _name(distribution), getattr(distribution, "dist", distribution)
        with _quietly():
            if hasattr(family, "xk"):  # a list of values, which may have been shifted
                super().__init__(family.xk + distribution.support()[0] - family.xk[0], family.pk)
                return
            ends = [self._end(distribution, median, side) for side in (-1, 1)]
            values = np.arange(ends[0], ends[1] + 0.5)
            super().__init__(values, np.nan_to_num(distribution.pmf(values)))

    def _end(self, distribution: Any, median: float, side: int) -> float:
        """The bound, or a value beyond which the probability is negligible."""
        bound, reach = float(distribution.support()[side > 0]), 64
        while reach <= _MOST_VALUES:
            if side * (bound - median) <= reach:
                return bound
            if (
                reach * distribution.pmf(median + side * np.arange(reach - 3, reach + 1)).max()
                < _LEFT_OUT
            ):
                return median + side * reach
            reach *= 2
        raise InputError(
            f"{self._name} spreads over more than {_MOST_VALUES} values. Cut its tail off, or use "
            f"a continuous distribution."
        )

    def __repr__(self) -> str:
        return self._name


class ScipyMarginal(Marginal):
    def __init__(self, distribution: Any, median: float) -> None:
        self.distribution, self._median = distribution, median
        self._below, self._above = (ScipyTail(distribution, side, median) for side in (-1, 1))

    def __repr__(self) -> str:
        return _name(self.distribution)

    @property
    def support(self) -> tuple[float, float]:
        lower, upper = self.distribution.support()
        return float(lower), float(upper)

    @property
    def atoms(self) -> Atoms | None:
        return self._atoms

    def from_score(self, z: Array) -> Array:
        x = self._values(z)
        if self._atoms is None:
            return x
        inside, which = self._atoms.holding(z)
        return np.where(inside, self._atoms.values[which], x)

    def to_score(self, x: Array) -> Array:
        z, atoms = self._scores(x), self._atoms
        if atoms is not None:
            for value, score in zip(atoms.values, atoms.scores, strict=True):
                z[np.abs(x - value) <= self._hair] = score
        return z

    def _values(self, z: Array) -> Array:
        with _quietly():
            return from_tails(z, self._below.quantile, self._above.quantile)

    def _scores(self, x: Array) -> Array:
        flat = np.ravel(x).astype(np.float64)
        with _quietly():
            z = to_tails(self._below.probability(flat), self._above.probability(flat))
        return z.reshape(np.shape(x))

    @lazy
    def _hair(self) -> float:
        return _HAIR * float(np.ptp(self._values(np.array([-3.0, 3.0]))) or abs(self._median) or 1)

    @lazy
    def _atoms(self) -> Atoms | None:
        """Values at which the distribution function jumps. scipy's own families have none."""
        family = getattr(self.distribution, "dist", None)
        if type(family).__module__.startswith("scipy."):
            return None
        x, hair = self._values(_SOUGHT), self._hair
        repeated = x[1:][np.diff(x) <= hair]
        values = repeated[np.diff(repeated, prepend=-np.inf) > 100 * hair]
        values = np.round(values, -int(np.ceil(np.log10(hair)))) + 0.0
        with _quietly():
            near, far = (
                self.distribution.cdf(values + np.outer([-1, 1], k * hair * np.ones(len(values))))
                for k in (10, 10_000)
            )
        jumps = values[(near[1] - near[0] > 0.999 * (far[1] - far[0])) & (near[1] > near[0])]
        if len(jumps) == 0:
            return None
        lower, upper = self._scores(jumps - 10 * hair), self._scores(jumps + 10 * hair)
        return Atoms(jumps, lower, upper)

    def check(self) -> None:
        """Refuses a distribution that scipy cannot evaluate in a tail."""
        try:
            x = self.from_score(_CHECKED)
            # A value may be so near a bound that its neighbours among the floats differ in score.
            slack = 4 * np.spacing(np.abs(x))
            with _quietly():
                density = np.maximum(*(self.distribution.pdf(x + side * slack) for side in (-1, 1)))
                on_a_bound = np.abs(x[:, None] - self.support).min(axis=1) <= slack
                slack *= on_a_bound | ~(
                    density * slack < _SCORE_ERROR * special.ndtr(-abs(_CHECKED)) / 100
                )
            low, high = self._scores(x - slack), self._scores(x + slack)
        except (ArithmeticError, RuntimeError, ValueError) as error:
            raise InputError(f"scipy cannot evaluate {self!r} in its tails: {error}") from None
        sound = (
            np.isfinite(x) & ~(low > _CHECKED + _SCORE_ERROR) & (high >= _CHECKED - _SCORE_ERROR)
        )
        sound[1:] &= np.diff(x) >= 0
        if self._atoms is not None:
            sound |= self._atoms.holding(_CHECKED)[0]
        if not sound.all():
            first = np.abs(_CHECKED[~sound]).min()
            raise InputError(
                f"scipy's numbers for {self!r} are not exact from {first:g} standard deviations "
                f"outwards, where the probability is {special.ndtr(-first):.0e}. Cut its tail off, "
                f"or choose another distribution."
            )
