"""A design variable that takes one of a list of values."""

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from abpce_core import InputError

_MOST_VALUES = 1000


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
        if not all(map(math.isfinite, numbers_of(self))):
            raise InputError("The numbers of a Choice must be finite.")

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(in_words, self.values))}])"


def numbers_of(choice: Choice) -> Iterator[float]:
    for value in choice.values:
        cells = value.values() if isinstance(value, Mapping) else value
        yield from filter(is_number, cells if isinstance(cells, Iterable) else [cells])


def in_words(value: object) -> str:
    """A design variable's value, as a result shows it."""
    if isinstance(value, Mapping):
        return str(value.get("name", dict(value)))
    return f"{value:.6g}" if is_number(value) else str(value)
