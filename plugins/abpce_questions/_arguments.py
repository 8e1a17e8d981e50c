"""Checks of the questions, as the user states them."""

import itertools
from collections.abc import Iterable, Mapping
from typing import Any

from abpce_core import InputError, Inputs
from abpce_core.checking import real

Threshold = float | tuple[float, ...]  # for all outputs, or one for each
Required = float | dict[str, float] | None
Changes = Mapping[str, Any]  # distributions or constants, by the name of the input

_MOST = 50  # levels, cases or responses to describe, since each takes its time after every run
_MOST_OUTPUTS = 100_000  # which no study has
_RAREST_PF, _LARGEST_BETA = 1e-12, 7.0  # the estimators reach a little further


def is_listing(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | Mapping)


def listed(given: Any, name: str, most: int = _MOST) -> tuple[Any, ...]:
    """A lone value counts as a list of one. One without an end is refused at once."""
    entries = tuple(itertools.islice(given, most + 1)) if is_listing(given) else (given,)
    if len(entries) > most:
        raise InputError(f"{name} has more than {most} entries, which is the limit.")
    return entries


def between(given: Any, name: str, low: float, high: float, hint: str = "") -> float:
    if not low <= real(given, name) <= high:
        raise InputError(f"{name} must lie from {low:g} to {high:g}, not at {given!r}.{hint}")
    return float(given)


def checked_pf(given: object, name: str) -> float:
    return between(real(given, name, 0, 1), name, _RAREST_PF, 1)


def checked_beta(given: object) -> float:
    hint = " It is a reliability index, and no probability."
    return between(given, "A required beta", 0.1, _LARGEST_BETA, hint)


def checked_requirement(given: object) -> Required:
    if isinstance(given, Mapping):
        return {str(name): checked_beta(beta) for name, beta in given.items()} or None
    return None if given is None else checked_beta(given)


def checked_inputs(given: object) -> Inputs:
    if not isinstance(given, Inputs):
        raise InputError(f"inputs must be an Inputs object, not {type(given).__name__}.")
    return given


def _level(given: object) -> Threshold:
    parts = tuple(real(g, "A level") for g in listed(given, "A level", _MOST_OUTPUTS) or [given])
    return parts if is_listing(given) else parts[0]


def checked_levels(given: object) -> list[Threshold]:
    if not is_listing(given):
        raise InputError(f"levels must be a list of numbers, such as [-0.02, 0.02], not {given!r}.")
    return list(dict.fromkeys(map(_level, listed(given, "levels"))))


def checked_names(given: object) -> list[str]:
    names = listed(given, "describe")
    if not all(isinstance(name, str) and name for name in names):
        raise InputError(f'describe lists names of responses, as in ["sag"], not {given!r}.')
    return list(dict.fromkeys(names))


def checked_cases(given: Any) -> dict[str, Changes]:
    is_right = isinstance(given, Mapping) and all(
        isinstance(name, str) and isinstance(changes, Mapping) for name, changes in given.items()
    )
    if not is_right:
        raise InputError(
            f'cases must name the inputs that each replaces, as in {{"wind leads": {{"W": '
            f"Gumbel(85, 25)}}}}, not {given!r:.200}."
        )
    return {name: dict(changes) for name, changes in listed(given.items(), "cases")}
