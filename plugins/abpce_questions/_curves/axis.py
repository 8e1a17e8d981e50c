"""What a curve runs over: a range, or steps."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Inputs, Marginal, Uniform
from abpce_core.checking import real
from abpce_inputs import Discrete
from abpce_questions._arguments import checked_inputs, listed
from abpce_questions._events.spaces import AT_AN_END

_MOST_STEPS = 2000
_STEPS_OF_A_RANGE = 150  # at which a history over a range is looked at
_DECADE = 10  # over a range this wide, as of an intensity, runs are spread by the logarithm
_DIGITS = 11  # of the range, so that a table has 6.7 and not 6.699999999999999
_NARROWEST = 3e-3  # of the range, between two levels of a table


@attrs.frozen(repr=False)
class _LogUniform(Marginal):
    low: float
    high: float

    def __repr__(self) -> str:
        return f"log-uniform from {self.low:g} to {self.high:g}"

    @property
    def support(self) -> tuple[float, float]:  # type: ignore[override]
        return self.low, self.high

    def from_score(self, z: Array) -> Array:
        return np.asarray(self.low * (self.high / self.low) ** special.ndtr(z)).clip(*self.support)

    def to_score(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return special.ndtri(np.log(x / self.low) / np.log(self.high / self.low))


@attrs.frozen(eq=False)
class Axis:
    name: str
    low: float
    high: float
    steps: Array | None

    @classmethod
    def of(cls, over: Any) -> "Axis":
        if not isinstance(over, Mapping) or len(over) != 1:
            raise InputError(
                f'over names one quantity, as in {{"depth": (2.0, 8.0)}} or '
                f'{{"year": range(1, 51)}}, not {over!r}.'
            )
        ((name, given),) = over.items()
        given_values = listed(given, repr(name), _MOST_STEPS)
        values = np.array([real(each, f"Each value of {name!r}") for each in given_values])
        if len(values) < 2 or (np.diff(values) <= 0).any():
            raise InputError(
                f"{name!r} must run over a rising pair (low, high), or over rising steps, not "
                f"{given!r:.80}."
            )
        is_range = len(values) == 2 and not isinstance(given, range)
        return cls(name, float(values[0]), float(values[-1]), None if is_range else values)

    @property
    def marginal(self) -> Marginal:
        """It only says where the model may be run."""
        if self.steps is not None:
            return Discrete(self.steps)
        spans_decades = 0 < _DECADE * self.low <= self.high
        return (_LogUniform if spans_decades else Uniform)(self.low, self.high)

    def among(self, inputs: Inputs) -> Inputs:
        """The inputs with this one as the last, or in the place of one that has its name."""
        if checked_inputs(inputs).copula is not None:
            raise InputError("A curve takes correlations, but no copula of your own.")
        names, matrix = list(inputs.marginals), inputs.correlation
        correlation = {
            (names[i], names[j]): matrix[i, j]
            for i, j in np.argwhere(np.abs(np.triu(matrix, 1)) > 1e-12)
            if isinstance(inputs.stated.get(names[i]), Marginal)  # a field brings its own
        }
        if any(self.name in pair for pair in correlation):
            raise InputError(f"The study sets {self.name!r}, so that takes no correlation.")
        return Inputs({**inputs.stated, self.name: self.marginal}, correlation or None)

    def checked(self, level: object) -> float:
        value, slack = real(level, self.name), 1e-9 * (self.high - self.low)
        if not self.low - slack <= value <= self.high + slack:
            raise InputError(
                f"The curve runs from {self.low:g} to {self.high:g}, not to {value:g}."
            )
        nearest = float(self.nearest(np.array([value]))[0])
        if abs(nearest - value) > slack:
            raise InputError(f"{value:g} is not among the steps of {self.name!r}; {nearest:g} is.")
        return nearest

    def nearest(self, levels: Array) -> Array:
        if self.steps is None:
            digits = _DIGITS - math.floor(math.log10(self.high - self.low))
            return levels.round(digits).clip(self.low, self.high)
        return self.steps[np.abs(levels[:, None] - self.steps).argmin(axis=1)]

    def scores(self, levels: Array, reach: float = AT_AN_END) -> Array:
        with np.errstate(divide="ignore"):
            z = self.marginal.to_score(levels)
        return z.clip(-reach, reach) if self.steps is None else z

    def up_to(self, level: float) -> Array:
        """The levels that a history passes."""
        if self.steps is None:
            return np.linspace(self.low, level, _STEPS_OF_A_RANGE)
        return self.steps[self.steps <= level]

    def knots(
        self,
        pf_at: Callable[[float], float],
        first: Iterable[float],
        smallest: float,
        *,
        gap: float,
        most: int,
    ) -> list[float]:
        """Rising levels between which beta changes by at most `gap`, where Pf matters."""
        levels = sorted(set(self.nearest(np.array([*first])).tolist()))
        while len(levels) < most:
            betas = special.ndtri(np.clip([*map(pf_at, levels)], smallest / 3, 0.995))
            middles = self.nearest((np.array(levels[1:]) + levels[:-1]) / 2)
            has_room = ~np.isin(middles, levels)
            has_room &= np.diff(levels) > _NARROWEST * (self.high - self.low)
            changes = np.abs(np.diff(betas)) * has_room
            if changes.max() <= gap:
                break
            levels = sorted([*levels, float(middles[changes.argmax()])])
        return levels
