"""Arithmetic as a tree, and its value on numbers or on rows of them."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError

AT = "at"  # Call(AT, (part, peak)) is the part in the row that a `max` or `min` picks
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "**": np.power}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "abs")
}
REDUCTIONS = ("min", "max", "sum", "mean")  # with one argument, these go over its rows
ROW_BY_ROW = {"min": np.minimum, "max": np.maximum}  # and with several


@attrs.frozen
class Call:
    operation: str
    parts: tuple["Tree", ...]

    @property
    def goes_over_rows(self) -> bool:
        return self.operation in REDUCTIONS and len(self.parts) == 1

    def with_each(self, change: Callable[["Tree"], "Tree"]) -> "Call":
        return Call(self.operation, tuple(map(change, self.parts)))

    def __str__(self) -> str:
        """Stores name the summaries of a run by this text, so it must not change."""
        infix = f" {self.operation} ".join(map(str, self.parts))
        if self.operation == AT:
            return infix
        if self.operation in OPERATORS:
            return f"({infix})"
        return f"{self.operation}({', '.join(map(str, self.parts))})"


Tree = Call | str | float  # text is a name


def branches(tree: Tree) -> Iterator[Any]:
    """The tree and all below it, each before its parts."""
    yield tree
    for part in getattr(tree, "parts", ()):
        yield from branches(part)


def reductions_in(tree: Tree) -> list[Call]:
    return [each for each in branches(tree) if isinstance(each, Call) and each.goes_over_rows]


def names_in(tree: Tree) -> set[str]:
    return {each for each in branches(tree) if isinstance(each, str)}


@attrs.frozen
class Values:
    """Named values. One with more than `point_axes` axes has rows, along its first."""

    named: Mapping[str, Any]
    point_axes: int = 0

    def has_rows(self, value: Any) -> bool:
        return np.ndim(value) > self.point_axes

    def of(self, tree: Any) -> Any:
        if isinstance(tree, float):
            return tree
        if isinstance(tree, str):
            if tree not in self.named:
                raise InputError(f"The run has no value of {tree!r}.")
            return self.named[tree]
        operation, values = tree.operation, [*map(self.of, tree.parts)]
        first = values[0]
        if operation == AT:
            return first[self.governing_row(tree.parts[1])] if self.has_rows(first) else first
        if tree.goes_over_rows:
            return getattr(np, operation)(first, axis=0) if self.has_rows(first) else first
        pairs = zip(tree.parts, values, strict=True)
        by_count = {len(value): part for part, value in pairs if self.has_rows(value)}
        if len(by_count) > 1:
            sizes = (f"{part!s:.60} has {count}" for count, part in by_count.items())
            raise InputError(f"The rows do not pair up: {' and '.join(sizes)}.")
        if operation in FUNCTIONS:
            return FUNCTIONS[operation](first)
        return functools.reduce((OPERATORS | ROW_BY_ROW)[operation], values)

    def governing_row(self, peak: Call) -> Any:
        """For one point, the row that a `max` or `min` picks."""
        return getattr(np, f"arg{peak.operation}")(self.of(peak.parts[0]))
