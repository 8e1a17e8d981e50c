"""A study file's [design]."""

import math
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any

from abpce_cli._study_file.keys import Table, as_table, check_keys
from abpce_core import InputError, Limit
from abpce_solvers import Expression

DESIGN_KEYS = ("cost", "bounds", "beta", "pf", "constraints", "tolerance")


def flattened(design: Table) -> Table:
    """A row's numbers each under a name such as section_A, for arithmetic."""
    named: Table = {}
    for name, value in design.items():
        is_row = isinstance(value, dict)
        named |= (
            {f"{name}_{c}": x for c, x in value.items() if c != "name"} if is_row else {name: value}
        )
    return named


def middle_of(bounds: Table) -> Table:
    return {
        name: sum(span) / 2 if isinstance(span, list) else span.values[len(span.values) // 2]
        for name, span in bounds.items()
    }


def _are_numbers(values: Iterable[object]) -> bool:
    return all(
        isinstance(x, int | float) and type(x) is not bool and math.isfinite(x) for x in values
    )


def _span(name: str, given: Any) -> Any:
    if isinstance(given, list) and len(given) == 2 and _are_numbers(given):
        return given
    listed = given.get("choice") if isinstance(given, dict) and len(given) == 1 else None
    rows = [*listed.values()] if isinstance(listed, dict) else []
    are_alike = all(isinstance(r, dict) and r.keys() == rows[0].keys() for r in rows)
    is_a_table = rows and are_alike and all(_are_numbers(row.values()) for row in rows)
    if not (is_a_table or (isinstance(listed, list) and _are_numbers(listed))):
        raise InputError(
            f"The bounds of {name!r} must read like [0.1, 0.3], like {{ choice = [12, 16] }}, "
            f"or be a choice among named rows with the same columns; not {given!r:.200}."
        )
    from abpce_rbdo import Choice

    return Choice(listed)


def design_bounds(table: Table) -> Table:
    check_keys(table, DESIGN_KEYS)
    for key in (key for key in ("cost", "bounds") if key not in table):
        raise InputError(f"The key {key!r} is missing.")
    return {name: _span(name, given) for name, given in as_table(table["bounds"], "bounds").items()}


def design_settings(table: Table, limits: Sequence[Limit], *, is_one_system: bool) -> Table:
    """The arguments of `DesignStudy`, but for the inputs."""
    bounds = design_bounds(table)
    names = list(flattened(middle_of(bounds)))
    sides = table.get("constraints", [])
    texts = [table["cost"], *(sides if isinstance(sides, list) else [sides])]
    for text in (text for text in texts if not isinstance(text, str)):
        raise InputError(f"The cost and the constraints are arithmetic in quotes, not {text!r}.")
    targets = {key: table[key] for key in ("beta", "pf") if key in table}
    if is_one_system and any(isinstance(given, dict | list) for given in targets.values()):
        raise InputError(
            "A system has one target for the whole, and so have outputs with formulas."
        )
    cost = Expression(texts[0], names)
    return {
        **table,
        **{
            key: given if is_one_system else _targets(given, limits)
            for key, given in targets.items()
        },
        "bounds": bounds,
        "cost": lambda design: cost(flattened(design)),
        "constraints": [_constraint(text, names) for text in texts[1:]],
    }


def _targets(given: Any, limits: Sequence[Limit]) -> Any:
    """One for each limit state."""
    outputs = list(dict.fromkeys(limit.output for limit in limits))
    if isinstance(given, list) and len(given) != len(outputs):
        raise InputError(f"There are {len(given)} targets for {len(outputs)} outputs.")
    if not isinstance(given, dict):
        each = given if isinstance(given, list) else [given] * len(outputs)
        given = dict(zip(outputs, each, strict=True))
    check_keys(given, outputs)
    for name in (name for name in outputs if name not in given):
        raise InputError(f"The output {name!r} has no target.")
    return [given[limit.output] for limit in limits]


def _constraint(text: str, names: Collection[str]) -> Callable[[Table], float]:
    sides = re.split("([<>])=?", text)
    if len(sides) != 3:
        raise InputError(f'A constraint must have one <= or >=, as in "h <= 2 * b", not {text!r}.')
    left, right = Expression(sides[0], names), Expression(sides[2], names)
    sign = 1 if sides[1] == ">" else -1
    return lambda design: sign * (left(flattened(design)) - right(flattened(design)))
