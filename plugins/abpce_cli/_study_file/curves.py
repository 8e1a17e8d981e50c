"""A study file's [curve], and its [[given]] observations."""

import inspect
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from abpce_cli._study_file.input_entries import input_of
from abpce_cli._study_file.keys import Table, as_table, check_keys
from abpce_core import InputError
from abpce_solvers import Expression

_SETTINGS = ("over", "renewed", "smallest_pf")
_ANSWERS = ("at", "reaches", "total", "hazard")
_KINDS = {"survived": (), "measured": ("value", "std", "at"), "likelihood": ("at",)}


def curve_settings(table: Table) -> Table:
    """The arguments of `CurveStudy`."""
    check_keys(table, [*_SETTINGS, *_ANSWERS])
    if "over" not in table:
        raise InputError("The key 'over' is missing, as in over = { level = [2.0, 8.0] }.")
    over = {name: _span(given) for name, given in as_table(table["over"], "over").items()}
    if not isinstance(table.get("renewed", []), list | str):
        raise InputError(f'renewed must list inputs, as in ["S"], not {table["renewed"]!r}.')
    return {key: table[key] for key in _SETTINGS if key in table} | {"over": over}


def _span(given: Any) -> Any:
    if not isinstance(given, dict):
        return given
    check_keys(given, ["first", "last", "step"])
    first, last, step = given.get("first", ""), given.get("last", ""), given.get("step", 1)
    numbers = np.array([first, last, step])
    if numbers.dtype.kind not in "fi" or not (step > 0 and 1 <= (last - first) / step < 1e6):
        raise InputError(f"Steps must read like {{ first = 1, last = 50 }}, not {given!r}.")
    if numbers.dtype.kind == "i":
        return range(numbers[0], numbers[1] + 1, step)
    return [first + step * n for n in range(int((last - first) / step + 1e-9) + 1)]


class _Chance:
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


def observations(entries: object, known: Collection[str]) -> list[Any]:
    """`known` are the names of the inputs and outputs."""
    from abpce_questions import Likelihood, Measured, Survived

    found: list[Any] = []
    for entry in entries if isinstance(entries, list) else [entries]:
        entry = as_table(entry, "Each observation")
        if len(kinds := [kind for kind in _KINDS if kind in entry]) != 1:
            raise InputError(
                "Each observation has one of the keys survived, measured and likelihood."
            )
        check_keys(entry, [*kinds, *_KINDS[kinds[0]]])
        if "survived" in entry:
            found.append(Survived(**as_table(entry["survived"], "survived")))
        elif "likelihood" in entry:
            found.append(Likelihood(_Chance(str(entry["likelihood"]), known), at=entry.get("at")))
        else:
            for key in (key for key in ("value", "std") if key not in entry):
                raise InputError(f"The key {key!r} is missing.")
            found.append(
                Measured(entry["measured"], entry["value"], entry["std"], at=entry.get("at"))
            )
            if found[-1].names[0] not in known:
                raise InputError.unknown("input or output", entry["measured"], known)
    return found


def curve_answers(table: Table, curve: Any, folder: Path) -> dict[str, Any]:
    """A `Probability`, or for `reaches` a level, under the words for each question."""

    def listed(key: str) -> list[Any]:
        given = table.get(key, [])
        return given if isinstance(given, list) else [given]

    words = {"at": "Pf at", "cumulative": "cumulative Pf up to", "annual": "Pf given survival at"}
    found = {
        f"{words[kind]} {level}": getattr(curve, kind)(level)
        for level in listed("at")
        for kind in curve.kinds
    }
    reached = "cumulative Pf" if "cumulative" in curve.kinds else "Pf"
    found |= {
        f"{curve.over} at which {reached} is {pf}": curve.reaches(pf) for pf in listed("reaches")
    }
    if "total" in table:
        found["total Pf"] = curve.total(input_of(as_table(table["total"], "total"), (), folder, {}))
    if "hazard" in table:
        hazard = as_table(table["hazard"], "hazard")
        check_keys(hazard, ["levels", "rates"])
        found["yearly rate of failure"] = curve.total(
            hazard.get("levels", []), hazard.get("rates", [])
        )
    return found
