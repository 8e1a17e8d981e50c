"""Reading numbers from a solver's files."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import attrs
import numpy as np

from abpce_core import Array, InputError
from abpce_solvers._files import encoding_of
from abpce_solvers._output import ONE_NUMBER, Output
from abpce_solvers._reading.numbers import parse_result
from abpce_solvers._reading.patterns import Match, matches
from abpce_solvers._reading.reasons import kind_of
from abpce_solvers._reading.tables import Row, tables_in

_MAX_BYTES = 500_000_000
_ONE_PLACE = {"first": slice(1), "last": slice(-1, None)}

_Place = tuple[Row | Match, Callable[[], str]]  # where a number stands, and how to get its text


def read_text(path: Path) -> str:
    if not path.is_file():
        raise InputError(f"the solver wrote no {path.name}")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path.name} is larger than the limit of {_MAX_BYTES // 10**6} MB")
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace").lstrip("\ufeff")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{MINUS SIGN}", "-")


def _parts(output: Output, text: str) -> list[str]:
    """What lies between `after` and `until`. For a table these are whole lines."""
    after, until = (
        re.compile(pattern, re.MULTILINE)
        for pattern in (output.after or r"\A", output.until or r"\Z")
    )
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
    sources: Sequence[Row | Match]  # of each of its rows
    candidates: int


def read_output(output: Output, folder: Path) -> Reading:
    """The error says why there is no value."""
    parts = _parts(output, read_text(folder / output.file))
    places = _in_tables(output, output.column, parts) if output.column else _matched(output, parts)
    if not places:
        wanted = "is a row of numbers" if output.column else f"matches {output.regex}"
        part = "the chosen part of " if output.after or output.until else ""
        raise InputError(f"nothing in {part}{output.file} {wanted}")
    sources, values = [], []
    for source, number in places[_ONE_PLACE.get(output.match, slice(None))]:
        try:
            value = parse_result(number())
        except InputError as error:
            line, cause = source.line.strip()[:200], str(error).rstrip(".")
            raise InputError(f"in {output.file}, at {line!r}, {cause}") from None
        sources.append(source)
        values.append(abs(value) if output.match == "max_abs" else value)
    if output.match == "all" or (output.match == "auto" and len(values) > 1):
        return Reading(np.array(values), sources, len(places))
    value = min(values) if output.match == "min" else max(values)
    return Reading(value, [sources[values.index(value)]], len(places))


def _matched(output: Output, parts: Sequence[str]) -> list[_Place]:
    only_numbers = output.regex == ONE_NUMBER and output.match != "last"
    found = matches(r"\S+" if only_numbers else output.regex, "\n".join(parts))
    return [(each, each.number) for each in found]


def _in_tables(output: Output, column: int, parts: Sequence[str]) -> list[_Place]:
    tables = tables_in(parts, column)
    # Tables under one heading are pages or time steps, over which an extreme is in order.
    for one, other in [] if output.match in _ONE_PLACE else itertools.pairwise(tables):
        if one.rows[0].part == other.rows[0].part and kind_of(one.heading) != kind_of(
            other.heading
        ):
            raise InputError(
                f"in {output.file}, column {column} runs through different tables, at "
                f"{one.heading!r} and {other.heading!r}. Say which are meant, with after and until"
            )
    return [
        (row, functools.partial(row.number, table.kinds.values()))
        for table in tables
        for row in table.rows
    ]
