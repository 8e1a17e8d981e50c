"""Arithmetic as a tree, and its value on numbers or on rows of them."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError

_LONGEST, _DEEPEST = 5000, 250  # a formula may use others, and so double with each
_SHOWN = 60  # characters of a formula in an error

OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan")},
    "abs": np.abs,
    "min": lambda *values: functools.reduce(np.minimum, values),
    "max": lambda *values: functools.reduce(np.maximum, values),
}
REDUCTIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name) for name in ("min", "max", "sum", "mean")
}


@attrs.frozen
class Call:
    operation: str
    parts: tuple["Tree", ...]

    @property
    def goes_over_rows(self) -> bool:
        return self.operation in REDUCTIONS and len(self.parts) == 1

    def with_each(self, change: Callable[["Tree"], "Tree"]) -> "Call":
        return Call(self.operation, tuple(map(change, self.parts)))


Tree = Call | str | float  # text is a name


def branches(tree: Tree) -> list[Tree]:
    """The tree and all below it, outermost first. Too large a one is refused."""
    found, level = [], [tree]
    for _ in range(_DEEPEST):
        found += level
        level = [part for each in level if isinstance(each, Call) for part in each.parts]
        if not level:
            return found
        if len(found) > _LONGEST:
            break
    raise InputError("The formula is too long, with those that it uses written out.")


def reductions_in(tree: Tree) -> list[Call]:
    """Its calls that go over rows."""
    return [each for each in branches(tree) if isinstance(each, Call) and each.goes_over_rows]


def names_in(tree: Tree) -> set[str]:
    return {each for each in branches(tree) if isinstance(each, str)}


def text_of(tree: Tree) -> str:
    if not isinstance(tree, Call):
        return str(tree)
    parts = [*map(text_of, tree.parts)]
    if tree.operation in OPERATORS:
        return f"({f' {tree.operation} '.join(parts)})"
    return f"{tree.operation}({', '.join(parts)})"


@attrs.frozen
class Values:
    """Named values. One with more than `point_axes` axes has rows, along its first."""

    named: Mapping[str, Any]
    point_axes: int = 0

    def has_rows(self, value: Any) -> bool:
        return bool(np.ndim(value) > self.point_axes)

    def of(self, tree: Tree) -> Any:
        if isinstance(tree, str):
            if tree not in self.named:
                raise InputError(f"The run has no value of {tree!r}.")
            return self.named[tree]
        if not isinstance(tree, Call):
            return tree
        values = [*map(self.of, tree.parts)]
        if tree.goes_over_rows:
            has_rows = self.has_rows(values[0])
            return REDUCTIONS[tree.operation](values[0], axis=0) if has_rows else values[0]
        pairs = zip(tree.parts, values, strict=True)
        by_count = {len(value): part for part, value in pairs if self.has_rows(value)}
        if len(by_count) > 1:
            sizes = (f"{text_of(part)[:_SHOWN]} has {count}" for count, part in by_count.items())
            raise InputError(f"The rows do not pair up: {' and '.join(sizes)}.")
        return (OPERATORS.get(tree.operation) or FUNCTIONS[tree.operation])(*values)

    def governing_row(self, tree: Call) -> int | None:
        """For one point, the row that a `max` or `min` picks; None if there are no rows."""
        values = self.of(tree.parts[0])
        pick = np.argmax if tree.operation == "max" else np.argmin
        return int(pick(values)) if self.has_rows(values) else None
