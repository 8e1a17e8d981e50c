"""What a marker can compute, and how its result is written."""

import functools
import math
import re
from collections.abc import Callable
from typing import Any

import jinja2
from jinja2.sandbox import ImmutableSandboxedEnvironment

from abpce_core import InputError
from abpce_solvers._decks import grammar
from abpce_solvers._decks.formats import default_format, fixed

_ONLY_A_WIDTH = re.compile(r"(.?[<>^])?([1-9]\d*)?")  # as in "{:>24}".format(x)


class _Number(float):
    """It has the usual format wherever it becomes text: in join, ~, "%s" and any filter."""

    def __repr__(self) -> str:
        if not math.isfinite(self):
            raise InputError(f"a marker must give a number, not {float(self)}.")
        return default_format(float(self))

    def __format__(self, spec: str) -> str:
        if padding := _ONLY_A_WIDTH.fullmatch(spec):
            return format(repr(self), spec if padding[1] else f">{spec}")
        return super().__format__(spec)


class _Written(str):
    """Numbers that have been written out, and are no longer fit for arithmetic."""


class _Field(list[float]):
    """The values of a random field."""


def marker_value(value: Any) -> Any:
    """An input's value, as a marker must get it."""
    return _Field(map(_number, value)) if isinstance(value, list) else _number(value)


def _number(value: Any) -> Any:
    return _Number(value) if isinstance(value, float) else value


def _then(finish: Callable[[Any], Any], function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)  # Jinja marks on a filter what it must be passed
    def finished(*arguments: Any, **options: Any) -> Any:
        return finish(function(*arguments, **options))

    return finished


def _fixed_if_number(value: Any, width: int) -> Any:
    return value if isinstance(value, str) else _Written(fixed(value, width))


def _product(left: Any, right: Any) -> Any:
    if {type(left), type(right)} & {_Written, _Field}:
        raise InputError(
            "* would repeat the field or text. fixed() and join() must come last in their marker, "
            "and a field takes a loop, such as {% for x in E %}{{ 2 * x }} {% endfor %}."
        )
    return left * right


def _power(base: Any, exponent: Any) -> Any:
    math.pow(base, exponent)  # which refuses a complex result, and one too large to compute
    return base**exponent


def _printable(value: object) -> object:
    if isinstance(value, bool) or not isinstance(value, int | float | str | jinja2.StrictUndefined):
        raise InputError(
            f"a marker must give a number, not {value!r:.60}. Write decimals with a point, and of "
            f"a field E[0] or E | join(' ')."
        )
    return str(_number(value))


@functools.cache
def environment() -> jinja2.Environment:
    """Every operator and filter gives its floats as `_Number`."""
    made = ImmutableSandboxedEnvironment(
        extensions=[grammar.KeepBrackets],
        undefined=jinja2.StrictUndefined,
        keep_trailing_newline=True,
        finalize=_printable,
        # Comments are off: "{#" is common in shell scripts.
        comment_start_string="\U000f0001",
        comment_end_string="\U000f0002",
    )
    made.binop_table |= {"*": _product, "**": _power}
    made.intercepted_binops = frozenset(made.binop_table)
    made.intercepted_unops = frozenset(made.unop_table)
    for table in (made.binop_table, made.unop_table, made.filters):
        table.update({name: _then(_number, function) for name, function in table.items()})
    made.filters |= {
        "join": _then(_Written, made.filters["join"]),
        "fixed": _then(_Written, fixed),
        grammar.FIXED_IF_NUMBER: _fixed_if_number,
    }
    return made
