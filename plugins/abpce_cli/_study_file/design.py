"""A study file's [design]."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import Any

from pydantic import FiniteFloat, conlist

from abpce_cli._files.places import within
from abpce_cli._study_file.keys import Table, as_list, as_table, check_keys
from abpce_core import InputError, Limit
from abpce_solvers import Expression, checked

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


def _span(name: str, given: Any) -> Any:
    rule = (
        f"The bounds of {name!r} must read like [0.1, 0.3], like {{ choice = [12, 16] }}, or be a "
        f"choice among named rows with the same columns"
    )
    if not isinstance(given, dict):
        return checked(given, conlist(FiniteFloat, min_length=2, max_length=2), rule)
    check_keys(given, ["choice"], ["choice"])
    choice = checked(given["choice"], list[FiniteFloat] | dict[str, dict[str, FiniteFloat]], rule)
    if isinstance(choice, dict) and len({frozenset(row) for row in choice.values()}) != 1:
        raise InputError(f"{rule}.")
    from abpce_rbdo import Choice

    return Choice(choice)


def design_settings(table: Table, settings: Table, is_one_system: bool) -> Table:
    """The arguments of `DesignStudy`, but for the inputs and those among the `settings`."""
    check_keys(table, DESIGN_KEYS, ["cost", "bounds"])
    if "tolerance" in table and "tolerance" in settings:
        raise InputError("tolerance stands in [study] too. Keep one.")
    bounds = {name: _span(name, span) for name, span in as_table(table["bounds"], "bounds").items()}
    names = flattened(middle_of(bounds))
    cost = Expression(checked(table["cost"], str, "The cost is arithmetic in quotes"), names)
    for key in table.keys() & {"beta", "pf"}:
        if not is_one_system:
            table[key] = _targets(table[key], settings["limits"])
        elif isinstance(table[key], dict | list):
            raise InputError(
                "A system has one target for the whole, and so have outputs with formulas."
            )
    return table | {
        "bounds": bounds,
        "cost": lambda design: cost.value(flattened(design)),
        "constraints": [_constraint(text, names) for text in as_list(table.get("constraints", []))],
    }


def _targets(given: Any, limits: Sequence[Limit]) -> Any:
    """One for each limit state."""
    outputs = list(dict.fromkeys(limit.output for limit in limits))
    if isinstance(given, list):
        if len(given) != len(outputs):
            raise InputError(f"There are {len(given)} targets for {len(outputs)} outputs.")
        given = dict(zip(outputs, given, strict=True))
    if not isinstance(given, dict):
        return [given] * len(limits)
    with within("the targets"):
        check_keys(given, outputs, outputs)
    return [given[limit.output] for limit in limits]


def _constraint(text: str, names: Collection[str]) -> Callable[[Table], float]:
    sides = re.split("([<>])=?", checked(text, str, "The constraints are arithmetic in quotes"))
    if len(sides) != 3:
        raise InputError(f'A constraint must have one <= or >=, as in "h <= 2 * b", not {text!r}.')
    left, right = Expression(sides[0], names), Expression(sides[2], names)
    sign = 1 if sides[1] == ">" else -1
    return lambda design: sign * (left.value(flattened(design)) - right.value(flattened(design)))
