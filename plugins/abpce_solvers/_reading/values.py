"""Reading numbers from a solver's files."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

from abpce_core import Array, InputError
from abpce_solvers._files import encoding_of
from abpce_solvers._output import ONE_NUMBER, Output
from abpce_solvers._reading.numbers import parse_result
from abpce_solvers._reading.patterns import Match, matches
from abpce_solvers._reading.tables import Row, rows_in

_MAX_BYTES = 500_000_000
_LONGEST = 200  # characters of a line that is quoted
_ONE_PLACE = {"first": slice(1), "last": slice(-1, None)}


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"the solver wrote no {path.name}")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {_MAX_BYTES // 10**6} MB")
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-")


def _bound(pattern: str) -> re.Pattern[str]:
    """A whole number, such as the -3 that ends CalculiX's tables, is not sought in a longer one."""
    is_number = re.fullmatch(r"[-^ +\d]*\d", pattern)
    return re.compile(rf"(?<![\w.]){pattern}(?![\d.])" if is_number else pattern, re.MULTILINE)


def _parts(output: Output, text: str) -> list[str]:
    """What lies between `after` and `until`. For a table these are whole lines."""
    after, until = _bound(output.after or r"\A"), _bound(output.until or r"\Z")
    parts, end = [], -1
    while end < len(text) and (opening := after.search(text, max(end, 0))):
        start = opening.end()
        if output.column and text[start - 1 : start] not in ("", "\n"):
            start = text.find("\n", start) + 1 or len(text)
        end = len(text)
        for closer in [after, until] if output.column and output.after else [until]:
            closing = closer.search(text, start, end)
            end = closing.start() if closing else end
        is_within_a_line = output.column and end < len(text)
        parts.append(text[start : text.rfind("\n", 0, end) + 1 if is_within_a_line else end])
        end = max(end, opening.start() + 1)
    if not parts:
        hint = ", which is a regex: put a backslash before brackets" * (f"{output.after}" in text)
        raise InputError(f"nothing in {output.file} matches after = {output.after!r}{hint}")
    return parts


@attrs.frozen
class Reading:
    value: float | Array  # which may be infinite
    _sources: Sequence[Row | Match]  # of each of its rows
    candidates: int

    def line(self, row: int) -> str:
        return self._sources[row].line.strip()[:_LONGEST]

    @property
    def first_words(self) -> list[str]:
        lines = map(self.line, range(len(self._sources)))
        return [re.split(r"[\s,;]", line)[0].strip('":') for line in lines]


def read_output(output: Output, folder: Path) -> Reading:
    """The error says why there is no value."""
    parts = _parts(output, read_text(folder / output.file))
    places: Sequence[Row | Match]
    if output.column:
        places = rows_in(parts, output.column, of_one_table=output.match not in _ONE_PLACE)
    else:
        only_numbers = output.regex == ONE_NUMBER and output.match != "last"
        places = matches(r"\S+" if only_numbers else output.regex, "\n".join(parts))
    if not places:
        wanted = "is a row of numbers" if output.column else f"matches {output.regex}"
        part = "the chosen part of " if output.after or output.until else ""
        raise InputError(f"nothing in {part}{output.file} {wanted}")
    counted = places[_ONE_PLACE.get(output.match, slice(None))]
    values = [_value_at(place, output) for place in counted]
    if output.match == "all" or (output.match == "auto" and len(values) > 1):
        return Reading(np.array(values), counted, len(places))
    value = min(values) if output.match == "min" else max(values)
    return Reading(value, [counted[values.index(value)]], len(places))


def _value_at(place: Row | Match, output: Output) -> float:
    try:
        value = parse_result(place.number())
    except InputError as error:
        line, cause = place.line.strip()[:_LONGEST], str(error).rstrip(".")
        raise InputError(f"in {output.file}, at {line!r}, {cause}") from None
    return abs(value) if output.match == "max_abs" else value
