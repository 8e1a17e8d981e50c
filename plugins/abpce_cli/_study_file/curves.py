"""A study file's [curve], its [[given]] observations, and a planned [proof_load]."""

from collections.abc import Collection
from pathlib import Path
from typing import Any

from pydantic import FiniteFloat

from abpce_cli._study_file.input_entries import input_of
from abpce_cli._study_file.keys import Table, as_list, as_table, check_keys
from abpce_core import InputError
from abpce_questions import Likelihood, Measured, Survived
from abpce_solvers import Expression, checked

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


def observation(entry: object, known: Collection[str], outputs: Collection[str]) -> object:
    """`known` are the names of the inputs, and of those outputs that are read."""
    table = as_table(entry, "Each observation")
    kind = next((kind for kind in OBSERVATION_KEYS if kind in table), None)
    if kind is None:
        raise InputError("Each observation has one of the keys survived, measured and likelihood.")
    check_keys(table, OBSERVATION_KEYS[kind], ["value", "std"] * (kind == "measured"))
    if kind == "survived":
        return _survived(table, kind, outputs)
    subject, at = table[kind], table.get("at")
    if kind == "likelihood":
        return Likelihood(Expression(str(subject), known, "input or output"), at=at)
    measured = Measured(subject, table["value"], table["std"], at=at)
    if measured.names[0] not in known:
        raise InputError.unknown("input or output", subject, known)
    return measured


def planned_test(table: Table, outputs: Collection[str]) -> Survived | None:
    if not table:
        return None
    check_keys(table, PROOF_LOAD_KEYS, ["at"])
    return _survived(table, "at", outputs)


def _survived(table: Table, key: str, outputs: Collection[str]) -> Survived:
    """The table has the loads under this `key`."""
    names = as_list(table.get("limit_states", []))
    for name in (name for name in names if name not in list(outputs)):
        raise InputError.unknown("output", name, outputs)
    return Survived(*names, **as_table(table[key], key))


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
        intensity, _ = input_of(as_table(table["total"], "total"), (), folder, {})
        found["total Pf"] = curve.total(intensity)
    if "hazard" in table:
        hazard = as_table(table["hazard"], "hazard")
        check_keys(hazard, ["levels", "rates"], ["levels", "rates"])
        found["yearly rate of failure"] = curve.total(hazard["levels"], hazard["rates"])
    return found
