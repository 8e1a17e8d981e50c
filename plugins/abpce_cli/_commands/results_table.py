"""Between a study's runs and the tables of `ask`, `tell` and `export`."""

import functools
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from abpce_cli._study_file import StudyFile
from abpce_cli._study_file.keys import within
from abpce_cli._tables.cells import (
    decimal_marks,
    infinity_in,
    means_collapsed,
    means_failed,
    read_number,
)
from abpce_cli._tables.other_rows import is_units, summaries
from abpce_cli._tables.reading import Row, read_table
from abpce_core import Array, InputError, Inputs, Run
from abpce_solvers import Output

Point = tuple[float, ...]

_NO_ROW = "no row"  # fills up a run that has fewer; an empty cell is a result still to come
_NO_LETTERS = ("Cc", "Cs", "Cn")  # control characters, lone surrogates, unassigned code points


def runs_as_rows(
    inputs: Sequence[str], outputs: Mapping[str, int], runs: Iterable[Run], *, reasons: bool = False
) -> list[list[object]]:
    """Outputs in their own units: empty while pending, NaN for a failed run, or "collapsed".

    `outputs` has each one's number of rows, or 0 for a plain number.
    """
    header: list[object] = ["id", *inputs]
    for name, count in outputs.items():
        header += [f"{name}[{row}]" for row in range(count)] or [name]
    reasons = reasons and "reason" not in header
    rows = [header + ["reason"] * reasons]
    for run in runs:
        values = [cell for name, count in outputs.items() for cell in _cells(run, name, count or 1)]
        rows.append([run.id, *run.x, *values, *[one_line(run.reason)] * reasons])
    return rows


def rows_of_outputs(outputs: Mapping[str, Output], runs: Sequence[Run]) -> dict[str, int]:
    """The most rows that each output of the model has had."""
    counts = {n: int(o.match == "all") for n, o in outputs.items() if o.formula is None}
    for run in runs:
        for name, parts in values_of(run).items():
            counts[name] = max(counts.get(name, 0), parts.size if parts.ndim else 0)
    return counts


def values_of(run: Run) -> dict[str, Array]:
    return {name: np.asarray(each) for name, each in {**run.outputs, **run.responses}.items()}


def _cells(run: Run, name: str, count: int) -> list[object]:
    if name not in (values := values_of(run)):
        return ["" if run.pending else "collapsed" if run.collapsed else "NaN"] * count
    return [*values[name].ravel().tolist(), *[_NO_ROW] * (count - values[name].size)]


def one_line(reason: str) -> str:
    """Without the characters that a table cannot hold, or that would steer a terminal."""
    letters = (" " if unicodedata.category(c) in _NO_LETTERS else c for c in reason)
    return " ".join("".join(letters).split())


@attrs.define
class Results:
    x: list[Point] = attrs.Factory(list)
    y: list[list[float]] = attrs.Factory(list)
    outputs: list[dict[str, Any]] = attrs.Factory(list)
    reasons: list[str] = attrs.Factory(list)
    unfinished: list[int] = attrs.Factory(list)  # rows with an empty result
    summaries: list[int] = attrs.Factory(list)  # rows of totals or means
    has_units: bool = False
    has_more: bool = False  # than whole results and the points that were asked for


def read_results(study_file: StudyFile, path: Path) -> Results:
    inputs, has_formula = study_file.study.inputs, study_file.study.formula is not None
    notes = ["reason"] * ("reason" not in (*inputs.names, *study_file.outputs))
    optional = ["id", *inputs.names, *notes]
    table = read_table(path, study_file.read_outputs, optional, with_rows=has_formula)
    outputs = [column for columns in table.parts.values() for column in columns]
    units = table.rows[:1] if table.rows and is_units(table.rows[0]) else []
    rows, limits = table.rows[len(units) :], study_file.study.declared_limits
    reader, seen = (
        _Reader(study_file, outputs, rows, table.separator),
        dict[tuple[str, Point], tuple[int, str]](),
    )
    ids = {run.id for run in study_file.study.runs}
    results = Results(summaries=summaries(table, rows, ids, reader.number_if_any))
    for stated in (table.units, *(cells for _, cells in units)):
        with within(path, "the header"):
            study_file.labels.check_units(stated)
    results.has_units = bool(table.units or units)
    results.has_more = table.has_more or results.has_units or bool(results.summaries)
    left_out, lines = set(results.summaries), []
    for line, cells in (row for row in rows if row[0] not in left_out):
        try:
            collapsed = any(means_collapsed(cells[name]) for name in outputs)
            failed = not collapsed and any(means_failed(cells[name]) for name in outputs)
            if not (failed or collapsed or all(cells[name] for name in outputs)):
                results.unfinished.append(line)
                begun = any(cells.get(name) for name in (*outputs, *notes))
                results.has_more |= begun or not reader.is_a_run(cells)
                continue
            x, values = reader.point(cells), {}
            if failed or collapsed:
                y = [math.nan if failed else -math.inf] * (len(limits) or 1)
            else:
                values = {n: reader.output(cells, n, own) for n, own in table.parts.items()}
                y = [limit.margin(values[limit.output]) for limit in limits]
            run = cells.get("id", ""), x
            if (
                run[0]
                and not failed
                and seen.setdefault(run, (line, repr(values)))[1] != repr(values)
            ):
                raise InputError(f"Row {seen[run][0]} gives the same run another result.")
        except InputError as error:
            raise _refusal(path, line, error) from None
        lines.append(line)
        results.x.append(x)
        results.y.append(y)
        results.outputs.append(values)
        results.reasons.append(cells.get("reason", "") if notes else "")
    asked = {run.x for run in study_file.study.runs}
    new = [(line, x) for line, x in zip(lines, results.x, strict=True) if x not in asked]
    _check_possible(path, inputs, new)
    return results


def _refusal(path: Path, line: int, cause: object) -> InputError:
    return InputError(f"{path}, row {line}: {cause} Nothing was told.")


def _check_possible(path: Path, inputs: Inputs, points: Sequence[tuple[int, Point]]) -> None:
    """All points at once, which is quick; after a refusal by halves, to find its row."""
    try:
        if points:
            inputs.to_standard([x for _, x in points])
    except InputError as error:
        if (half := len(points) // 2) > 0:
            _check_possible(path, inputs, points[:half])
            _check_possible(path, inputs, points[half:])
        raise _refusal(path, points[0][0], str(error).replace(" in row 0", "")) from None


class _Reader:
    def __init__(
        self, study_file: StudyFile, outputs: Sequence[str], rows: list[Row], separator: str
    ) -> None:
        self._inputs = inputs = study_file.study.inputs
        self._outputs = study_file.outputs
        self._runs: dict[float | None, Run] = {run.id: run for run in study_file.study.runs}
        median = inputs.to_physical([0.0] * inputs.dimension).tolist()
        formula = study_file.study.formula
        seen = [inputs.names[n] for n in formula.model_columns] if formula else inputs.names
        # A run says the same whatever an input was that the model never saw.
        self._needed = [name for name in seen if name in inputs.marginals]
        self._usual = dict(zip(inputs.names, median, strict=True))
        # An ambiguous number follows its own column, else the whole table, else the separator.
        by_column = {
            name: decimal_marks(cells.get(name, "") for _, cells in rows)
            for name in (*inputs.names, *outputs)
        }
        overall = set().union(*by_column.values()) or {"," if separator == ";" else "."}
        self._marks = {name: marks or overall for name, marks in by_column.items()}
        self._read = functools.cache(self._read_cell)  # the search for totals rereads columns

    def _read_cell(self, cell: str, name: str) -> tuple[float, float]:
        return read_number(cell, self._marks.get(name, {"."}))

    def number(self, cells: Mapping[str, str], name: str) -> tuple[float, float]:
        try:
            return self._read(cells[name], name)
        except InputError as error:
            raise InputError(f"In column {name!r}, {error}") from None

    def number_if_any(self, cells: Mapping[str, str], name: str) -> tuple[float, float] | None:
        try:
            return self._read(cells.get(name, ""), name)
        except InputError:
            return None

    def result(self, cells: Mapping[str, str], name: str) -> float:
        return infinity_in(cells[name]) or self.number(cells, name)[0]

    def output(self, cells: Mapping[str, str], name: str, columns: Sequence[str]) -> Any:
        as_matched = abs if self._outputs[name].match == "max_abs" else float
        if list(columns) == [name]:
            return as_matched(self.result(cells, name))
        count = sum(cells[column].lower() != _NO_ROW for column in columns)
        return [as_matched(self.result(cells, column)) for column in columns[: count or 1]]

    def is_a_run(self, cells: Mapping[str, str]) -> bool:
        try:
            number = self.number_if_any(cells, "id")
            return number is not None and number[0] in self._runs and bool(self.point(cells))
        except InputError:
            return False

    def point(self, cells: Mapping[str, str]) -> Point:
        names = self._inputs.names
        given = {name: self.number(cells, name) for name in names if cells.get(name)}
        complete = all(name in given for name in self._needed)
        number = read_number(cells["id"], {"."})[0] if cells.get("id") else None
        if (run := self._runs.get(number)) is not None:
            # The id gives back the digits that a spreadsheet has dropped.
            for name, asked in zip(names, run.x, strict=True):
                value, unit = given.get(name, (asked, 0))
                if abs(value - asked) > unit + 1e-12 * abs(asked):
                    raise InputError(
                        f"Run {run.id} has {name} = {asked!r}, not {cells[name]}. If this is "
                        f"another run, leave its id empty."
                    )
            return run.x
        if not complete:
            missing = next(name for name in self._needed if name not in given)
            unknown = "There is no id" if number is None else f"No run has the id {number:g}"
            raise InputError(f"{unknown}, and no value of {missing!r}.")
        return tuple(given[name][0] if name in given else self._usual[name] for name in names)
