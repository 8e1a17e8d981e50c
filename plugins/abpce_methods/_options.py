"""Checked attrs fields for the options of the built-in components."""

import numbers
from typing import Any

import attrs

from abpce_core import InputError


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def count(default: int | None, least: int, most: int) -> Any:
    """A whole number, also when written as 1e6. None is allowed if it is the default."""

    def convert(value: Any) -> Any:
        return int(value) if _is_number(value) and float(value).is_integer() else value

    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is not default and not (type(value) is int and least <= value <= most):
            raise InputError(
                f"{field.name} must be a whole number from {least} to {most}, not {value!r}."
            )

    return attrs.field(default=default, converter=convert, validator=check)


def positive(default: float | None, most: float) -> Any:
    """A number above 0. None is allowed if it is the default."""

    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value is not default and not (_is_number(value) and 0 < value <= most):
            raise InputError(f"{field.name} must be above 0 and at most {most:g}, not {value!r}.")

    return attrs.field(default=default, validator=check)


def choice(default: object, *others: object) -> Any:
    def check(_: object, field: "attrs.Attribute[Any]", value: Any) -> None:
        if value not in (default, *others):
            raise InputError.unknown(field.name, value, map(str, (default, *others)))

    return attrs.field(default=default, validator=check)


def degrees(default: tuple[int, int]) -> Any:
    """One degree, or the lowest and highest to try."""

    def convert(value: Any) -> tuple[int, int]:
        pair = tuple(value) if isinstance(value, list | tuple) else (value, value)
        whole = all(_is_number(degree) and float(degree).is_integer() for degree in pair)
        if not (len(pair) == 2 and whole and 1 <= pair[0] <= pair[1] <= 20):
            raise InputError(
                f"degree must be a whole number from 1 to 20, or a pair (lowest, highest) of "
                f"them, not {value!r}."
            )
        return int(pair[0]), int(pair[1])

    return attrs.field(default=default, converter=convert)
