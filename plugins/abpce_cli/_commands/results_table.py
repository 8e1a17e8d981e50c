"""Between a study's runs and the tables of `ask`, `tell` and `export`."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from abpce_cli._files.places import within
from abpce_cli._study_file import StudyFile
from abpce_cli._tables.cells import infinity_in, means_collapsed, means_failed
from abpce_cli._tables.reading import Cells, Table, read_table
from abpce_cli._tables.summaries import summaries
from abpce_core import Array, InputError, Inputs, Run
from abpce_questions import Study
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
    """A table's runs, as `Study.tell` takes them, and what else was in it."""

    table: Table
    summaries: list[int]  # lines of totals or means
    has_more: bool  # than whole results and the points that were asked for
    unfinished: list[int] = attrs.Factory(list)  # lines with an empty result
    x: list[Point] = attrs.Factory(list)
    y: list[list[float]] = attrs.Factory(list)
    outputs: list[dict[str, Any]] = attrs.Factory(list)
    reasons: list[str] = attrs.Factory(list)


def read_results(study_file: StudyFile, path: Path) -> Results:
    study, limits = study_file.study, study_file.study.declared_limits
    notes = ["reason"] * ("reason" not in (*study.inputs.names, *study_file.outputs))
    optional = ["id", *study.inputs.names, *notes]
    table = read_table(path, study_file.read_outputs, optional, with_rows=bool(study.formula))
    with within(path):
        study_file.labels.check_units(table.units)
    points = _Points(study, table)
    left_out = summaries(table, points.runs)
    results = Results(table, left_out, table.has_more or bool(left_out))
    first_told: dict[tuple[str, Point], tuple[int, Any]] = {}
    lines = []
    for line in sorted(table.rows.keys() - left_out):
        cells = table.rows[line]
        said = [cells[column] for columns in table.parts.values() for column in columns]
        collapsed = any(map(means_collapsed, said))
        failed = not collapsed and any(map(means_failed, said))
        reason = cells.get("reason", "") if notes else ""
        if not (failed or collapsed or all(said)):
            results.unfinished.append(line)
            results.has_more |= any([*said, reason]) or not points.is_a_run(cells)
            continue
        with _refusing(path, line):
            x, values = points.of(cells), {}
            if failed or collapsed:
                y = [math.nan if failed else -math.inf] * (len(limits) or 1)
            else:
                values = {n: _output(table, cells, n, study_file.outputs[n]) for n in table.parts}
                y = [limit.margin(values[limit.output]) for limit in limits]
            if cells.get("id") and not failed:
                earlier, its_values = first_told.setdefault((cells["id"], x), (line, values))
                if its_values != values:
                    raise InputError(f"Row {earlier} gives the same run another result.")
        lines.append(line)
        results.x.append(x)
        results.y.append(y)
        results.outputs.append(values)
        results.reasons.append(reason)
    asked = {run.x for run in study.runs}
    new = {line: x for line, x in zip(lines, results.x, strict=True) if x not in asked}
    try:
        check_possible(study.inputs, new)
    except InputError as error:
        raise InputError(f"{path}: {error} Nothing was told.") from None
    return results


@contextlib.contextmanager
def _refusing(path: Path, line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, row {line}: {error} Nothing was told.") from None


def check_possible(inputs: Inputs, points: Mapping[int, Sequence[float]]) -> None:
    """All at once, which is quick. A refusal counts the points, and is given their lines."""
    try:
        if points:
            inputs.to_standard([*points.values()])
    except InputError as error:
        cause = re.sub(r"(?<= in row )\d+", lambda n: str([*points][int(n[0])]), str(error))
        raise InputError(cause) from None


def _output(table: Table, cells: Cells, name: str, output: Output) -> Any:
    """A number, or a list of its rows."""
    columns = table.parts[name]
    count = sum(cells[column].lower() != _NO_ROW for column in columns)
    values = [infinity_in(cells[c]) or table.number(cells, c).value for c in columns[: count or 1]]
    if output.match == "max_abs":
        values = [*map(abs, values)]
    return values[0] if columns == [name] else values


class _Points:
    """The point of a row: that of the run with its id, or else its own inputs."""

    def __init__(self, study: Study, table: Table) -> None:
        inputs, self._table = study.inputs, table
        self.runs: dict[float, Run] = {run.id: run for run in study.runs}
        median = inputs.to_physical([0.0] * inputs.dimension).tolist()
        self._medians = dict(zip(inputs.names, median, strict=True))
        # A run says the same whatever an input was that the model never saw.
        seen = study.formula.model_columns if study.formula else range(len(median))
        self._needed = [inputs.names[n] for n in seen if inputs.names[n] in inputs.marginals]

    def is_a_run(self, cells: Cells) -> bool:
        with contextlib.suppress(InputError, KeyError):
            return self._table.number(cells, "id").value in self.runs and bool(self.of(cells))
        return False

    def of(self, cells: Cells) -> Point:
        given = {n: self._table.number(cells, n) for n in ("id", *self._medians) if cells.get(n)}
        if "id" in given and (run := self.runs.get(given["id"].value)):
            # The id gives back the digits that a spreadsheet has dropped.
            for name, asked in zip(self._medians, run.x, strict=True):
                value, last_digit = given.get(name, (asked, 0))
                if abs(value - asked) > last_digit + 1e-12 * abs(asked):
                    raise InputError(
                        f"Run {run.id} has {name} = {asked!r}, not {cells[name]}. If this is "
                        f"another run, leave its id empty."
                    )
            return run.x
        if missing := [name for name in self._needed if name not in given]:
            unknown = f"No run has the id {cells['id']}" if "id" in given else "There is no id"
            raise InputError(f"{unknown}, and no value of {missing[0]!r}.")
        return tuple(given[n].value if n in given else x for n, x in self._medians.items())
