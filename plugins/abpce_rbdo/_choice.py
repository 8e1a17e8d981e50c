"""A design variable that takes one of a list of values."""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from abpce_core import Array, InputError, Normal

_MOST_VALUES = 1000
_ROUNDING = 1e-7  # of an input's spread, within which a value is the listed one


def is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


class Choice:
    """One of a list: a whole number of bars, or a section from a catalogue.

    Parameters
    ----------
    values : list, mapping or DataFrame
        Numbers, or anything else that `cost` and `inputs` understand. A mapping of names to rows,
        or a DataFrame, gives each row as a dict with its `name`. List rows from small to large.
    """

    def __init__(self, values: Any) -> None:
        if hasattr(values, "columns"):
            values = values.to_dict("index")
        if isinstance(values, Mapping):
            if not all(isinstance(row, Mapping) for row in values.values()):
                raise InputError('A table for Choice maps names to rows: {"IPE 200": {"A": 28.5}}.')
            values = [{"name": name, **row} for name, row in values.items()]
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise InputError(f"Choice takes a list of values, not {values!r}.")
        listed = [*itertools.islice(values, _MOST_VALUES + 1)]
        if all(map(is_number, listed)):
            listed = sorted({x.item() if isinstance(x, np.generic) else x for x in listed})
        if not 2 <= len(listed) <= _MOST_VALUES:
            raise InputError(f"Choice takes from 2 to {_MOST_VALUES} different values.")
        self.values: tuple[Any, ...] = tuple(listed)
        if not all(map(math.isfinite, self._numbers())):
            raise InputError("The numbers of a Choice must be finite.")

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(in_words, self.values))}])"

    def _numbers(self) -> Iterator[float]:
        for value in self.values:
            cells = value.values() if isinstance(value, Mapping) else value
            yield from filter(is_number, cells if isinstance(cells, Iterable) else [cells])


def in_words(value: object) -> str:
    """A design variable's value, as a result shows it."""
    if isinstance(value, Mapping):
        return str(value.get("name", dict(value)))
    return f"{value:.6g}" if is_number(value) else str(value)


def listed_numbers(choices: Iterable[Choice]) -> Array:
    return np.unique([float(x) for choice in choices for x in choice._numbers()])


class NearListed(Normal):
    """The span of a constant that may be chosen from a list, whose values come back exactly."""

    _listed: Array
    is_run_at_whole_numbers: bool  # so that a count reaches the model as an int

    def __init__(self, mean: float, std: float, listed: Array, is_whole: bool) -> None:
        super().__init__(mean, std)
        object.__setattr__(self, "_listed", listed)  # a Normal is frozen
        object.__setattr__(self, "is_run_at_whole_numbers", is_whole)

    def from_score(self, z: Array) -> Array:
        x = super().from_score(z)
        nearest = self._listed[np.searchsorted((self._listed[1:] + self._listed[:-1]) / 2, x)]
        return np.where(np.abs(x - nearest) < _ROUNDING * self.std, nearest, x)
