"""What a user may give as an input, and what a model gets for it."""

import functools
import numbers
from importlib import metadata
from typing import Any

from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs.compound import CompoundInput
from abpce_core._inputs.marginal import Marginal, is_discrete
from abpce_core._support import floats, real

Columns = dict[str, int | list[int]]


@functools.cache
def _converters() -> list[Any]:
    """Installed functions, each of which makes a marginal of a library's distribution, or None."""
    return [point.load() for point in metadata.entry_points(group="abpce.distributions")]


def as_marginal(given: object) -> Marginal:
    """A marginal as it is, and a scipy distribution as one, checked in both tails."""
    if isinstance(given, Marginal):
        return given
    for convert in _converters():
        if isinstance(marginal := convert(given), Marginal):
            return marginal
    raise InputError(
        f"expected a marginal such as Normal(mean=1, std=0.1), a scipy distribution or a "
        f"number, not {given!r}."
    )


def entry_of(name: object, given: object) -> Marginal | CompoundInput | float:
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"An input's name must be non-empty text, not {name!r}.")
    if isinstance(given, numbers.Real):
        number = real(given, f"Input {name!r}")
        return int(number) if isinstance(given, numbers.Integral) else number
    try:
        return given if isinstance(given, CompoundInput) else as_marginal(given)
    except InputError as error:
        raise InputError(f"Input {name!r}: {error}") from None


def by_name(columns: Columns, whole: list[str], x: ArrayLike) -> dict[str, Any]:
    """One point, with an int for each of the inputs that are `whole`."""
    point = floats(x, "x")
    values = {name: point[own].tolist() for name, own in columns.items()}
    return values | {name: round(values[name]) for name in whole}


def is_whole(entry: Any) -> bool:
    if isinstance(entry, int) or getattr(entry, "is_run_at_whole_numbers", False):
        return True
    return is_discrete(entry) and not (entry.atoms.values % 1).any()
