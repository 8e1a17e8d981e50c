"""A study file's [curve], its [[given]] observations, and a planned [proof_load]."""

import inspect
from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat

from abpce_cli._study_file.input_entries import input_of
from abpce_cli._study_file.keys import Table, as_list, as_table, check_keys, checked
from abpce_core import InputError
from abpce_solvers import Expression

_SETTINGS = ("over", "renewed", "smallest_pf")
CURVE_KEYS = (*_SETTINGS, "at", "reaches", "total", "hazard")
PROOF_LOAD_KEYS = ("at", "limit_states")
OBSERVATION_KEYS = {
    "survived": ("survived", "limit_states"),
    "measured": ("measured", "value", "std", "at"),
    "likelihood": ("likelihood", "at"),
}
_MOST_STRIDES = 1e6  # so that the list is quick to make. The study has a lower limit


def curve_settings(table: Table) -> Table:
    """The arguments of `CurveStudy`."""
    check_keys(table, CURVE_KEYS, ["over"])
    over = {name: _span(given) for name, given in as_table(table["over"], "over").items()}
    checked(table.get("renewed", []), list[str] | str, 'renewed must list inputs, as in ["S"]')
    return {key: table[key] for key in _SETTINGS if key in table} | {"over": over}


def _span(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    check_keys(given, ["first", "last", "step"])
    rule = "Steps must read like { first = 1, last = 50 }"
    numbers = [given.get("first"), given.get("last"), given.get("step", 1)]
    first, last, step = checked(numbers, list[FiniteFloat], rule)
    if step > 0 and all(isinstance(number, int) for number in numbers):
        return range(first, last + 1, step)
    # A list of two would be taken for a range. The margin is for rounding.
    if not (step > 0 and 2 <= (strides := (last - first) / step + 1e-9) < _MOST_STRIDES):
        raise InputError(f"{rule}, with three or more unless they are whole, not {given!r}.")
    return [first + step * n for n in range(int(strides) + 1)]


class _NamedExpression:
    """An expression as a function of one point, whose arguments are its names."""

    def __init__(self, text: str, known: Collection[str]) -> None:
        self._text, self._expression = text, Expression(text, known, "input or output")
        by_name = inspect.Parameter.KEYWORD_ONLY
        self.__signature__ = inspect.Signature(
            [inspect.Parameter(name, by_name) for name in sorted(self._expression.names)]
        )

    def __call__(self, **named: Any) -> Any:
        return self._expression.at_points(named)

    def __repr__(self) -> str:
        return self._text


def observation(entry: object, known: Collection[str], outputs: Collection[str]) -> object:
    """`known` are the names of the inputs, and of those outputs that are read."""
    from abpce_questions import Likelihood, Measured, Survived

    table = as_table(entry, "Each observation")
    if "survived" in table:
        check_keys(table, OBSERVATION_KEYS["survived"])
        names = as_list(table.get("limit_states", []))
        for name in (name for name in names if name not in list(outputs)):
            raise InputError.unknown("output", name, outputs)
        return Survived(*names, **as_table(table["survived"], "survived"))
    if "likelihood" in table:
        check_keys(table, OBSERVATION_KEYS["likelihood"])
        return Likelihood(_NamedExpression(str(table["likelihood"]), known), at=table.get("at"))
    if "measured" not in table:
        raise InputError("Each observation has one of the keys survived, measured and likelihood.")
    check_keys(table, OBSERVATION_KEYS["measured"], ["value", "std"])
    measured = Measured(table["measured"], table["value"], table["std"], at=table.get("at"))
    if measured.names[0] not in known:
        raise InputError.unknown("input or output", table["measured"], known)
    return measured


def planned_test(table: Table, outputs: Collection[str]) -> Any:
    """A [proof_load] as a `Survived`; None without one."""
    if not table:
        return None
    check_keys(table, PROOF_LOAD_KEYS, ["at"])
    entry = {"survived": as_table(table["at"], "at"), "limit_states": table.get("limit_states", [])}
    return observation(entry, (), outputs)


def curve_answers(table: Table, curve: Any, folder: Path) -> dict[str, Any]:
    """A `Probability`, or for `reaches` a level, under the words for each question."""
    words = {"at": "Pf at", "cumulative": "cumulative Pf up to", "annual": "Pf given survival at"}
    found = {
        f"{words[kind]} {level}": getattr(curve, kind)(level)
        for level in as_list(table.get("at", []))
        for kind in curve.kinds
    }
    reached = "cumulative Pf" if "cumulative" in curve.kinds else "Pf"
    found |= {
        f"{curve.over} at which {reached} is {pf}": curve.reaches(pf)
        for pf in as_list(table.get("reaches", []))
    }
    if "total" in table:
        found["total Pf"] = curve.total(input_of(as_table(table["total"], "total"), (), folder, {}))
    if "hazard" in table:
        hazard = as_table(table["hazard"], "hazard")
        check_keys(hazard, ["levels", "rates"], ["levels", "rates"])
        found["yearly rate of failure"] = curve.total(hazard["levels"], hazard["rates"])
    return found
