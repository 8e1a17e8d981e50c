"""Checked attrs fields for the options of the built-in components."""

import numbers
from collections.abc import Callable
from typing import Any

import attrs

from abpce_core import InputError


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _as_int(value: Any) -> Any:
    """A whole number as an int, also when written as 1e6. Anything else stays as it is."""
    return int(value) if _is_number(value) and float(value).is_integer() else value


def _field(default: object, holds: Callable[[Any], bool], wanted: str, **more: Any) -> Any:
    """None is allowed if it is the default."""

    def check(_: object, field: Any, value: object) -> None:
        if value is not default and not holds(value):
            raise InputError(f"{field.name} must be {wanted}, not {value!r}.")

    return attrs.field(default=default, validator=check, **more)


def count(default: int | None, least: int, most: int) -> Any:
    wanted = f"a whole number from {least} to {most}"
    return _field(
        default, lambda n: type(n) is int and least <= n <= most, wanted, converter=_as_int
    )


def positive(default: float | None, most: float) -> Any:
    wanted = f"above 0 and at most {most:g}"
    return _field(default, lambda x: _is_number(x) and 0 < x <= most, wanted)


def choice(default: object, *others: object) -> Any:
    def check(_: object, field: Any, value: Any) -> None:
        if value not in (default, *others):
            raise InputError.unknown(field.name, value, map(str, (default, *others)))

    return attrs.field(default=default, validator=check)


def _degrees(value: Any) -> tuple[int, ...]:
    pair = tuple(map(_as_int, value if isinstance(value, list | tuple) else (value, value)))
    if [*map(type, pair)] != [int, int] or not 1 <= pair[0] <= pair[1] <= 20:
        raise InputError(
            f"degree must be a whole number from 1 to 20, or a pair (lowest, highest) of them, "
            f"not {value!r}."
        )
    return pair


def degrees(default: tuple[int, int]) -> Any:
    """One degree, or the lowest and highest to try."""
    return attrs.field(default=default, converter=_degrees)
