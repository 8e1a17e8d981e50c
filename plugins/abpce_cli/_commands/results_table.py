"""Between a study's runs and the tables of `ask`, `tell` and `export`."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abpce_cli._files.places import within
from abpce_cli._study_file import StudyFile
from abpce_cli._tables.cells import infinity_in, means_collapsed, means_failed
from abpce_cli._tables.reading import Table
from abpce_cli._tables.summaries import summaries
from abpce_core import InputError, Inputs, Run
from abpce_solvers import Outcome, Output

_NO_ROW = "no row"  # fills up a run that has fewer; an empty cell is a result still to come
_NO_LETTERS = ("Cc", "Cs", "Cn")  # control characters, lone surrogates, unassigned code points


def runs_as_rows(
    inputs: Sequence[str], outputs: Mapping[str, int], runs: Iterable[Run], *, reasons: bool = False
) -> list[list[Any]]:
    """Outputs in their own units: empty while pending, NaN for a failed run, or "collapsed".

    `outputs` has each one's number of rows, or 0 for a plain number.
    """
    header = ["id", *inputs]
    for name, count in outputs.items():
        header += [f"{name}[{row}]" for row in range(count)] or [name]
    reasons = reasons and "reason" not in header
    rows: list[list[Any]] = [header + ["reason"] * reasons]
    for run in runs:
        values = [cell for name, count in outputs.items() for cell in _cells(run, name, count or 1)]
        rows.append([run.id, *run.x, *values, *[_one_line(run.reason)] * reasons])
    return rows


def rows_of_outputs(outputs: Mapping[str, Output], runs: Sequence[Run]) -> dict[str, int]:
    """The most rows that each output of the model has had."""
    counts = {n: int(o.match == "all") for n, o in outputs.items() if o.formula is None}
    for run in runs:
        for name in (*run.outputs, *run.responses):
            rows = np.shape(run.responses.get(name, 0))
            counts[name] = max([counts.get(name, 0), *rows])
    return counts


def _cells(run: Run, name: str, count: int) -> list[object]:
    if (value := run.responses.get(name, run.outputs.get(name))) is None:
        return ["" if run.pending else "collapsed" if run.collapsed else "NaN"] * count
    return np.ravel(value).tolist() + [_NO_ROW] * (count - np.size(value))


def _one_line(reason: str) -> str:
    """Without the characters that a table cannot hold, or that would steer a terminal."""
    letters = (" " if unicodedata.category(c) in _NO_LETTERS else c for c in reason)
    return " ".join("".join(letters).split())


class Results:
    """What a table says of runs.

    Attributes
    ----------
    outcomes : dict
        Of each row with a result, under a `Run` whose id is the row's line.
    unfinished, summaries : list
        The lines with an empty result, and those of totals or means.
    """

    def __init__(self, study_file: StudyFile, path: Path) -> None:
        self._study, self._outputs = study_file.study, study_file.outputs
        inputs, self._runs = self._study.inputs, {run.id: run for run in self._study.runs}
        self._medians = inputs.to_physical([0.0] * inputs.dimension).tolist()
        self._has_reasons = "reason" not in (*inputs.names, *self._outputs)
        optional = ["id", *inputs.names, *["reason"] * self._has_reasons]
        with_rows = bool(self._study.formula)
        self.table = Table(path, study_file.model.read_outputs, optional, with_rows)
        self.summaries = summaries(self.table, self._runs)
        self.outcomes, self.unfinished = dict[Run, Outcome](), list[int]()
        try:
            study_file.labels.check_units(self.table.units)
            self._read_rows()
        except InputError as error:
            raise InputError(f"{path}: {error} Nothing was told.") from None

    def _read_rows(self) -> None:
        first_told: dict[object, tuple[int, object]] = {}
        for line in sorted(self.table.rows.keys() - self.summaries):
            with within(f"row {line}"):
                if not (outcome := self._outcome(line)):
                    self.unfinished.append(line)
                    continue
                x, run_id = self._point(line), self.table.rows[line].get("id")
                if run_id and (outcome.outputs or outcome.y < 0):
                    earlier, outputs = first_told.setdefault((run_id, x), (line, outcome.outputs))
                    if outputs != outcome.outputs:
                        raise InputError(f"Row {earlier} gives the same run another result.")
            self.outcomes[Run(line, x)] = outcome
        asked = {run.x for run in self._runs.values()}
        check_possible(self._study.inputs, {r.id: r.x for r in self.outcomes if r.x not in asked})

    def _outcome(self, line: int) -> Outcome | None:
        cells = self.table.rows[line]
        said = [cells[column] for columns in self.table.parts.values() for column in columns]
        reason = cells.get("reason", "") if self._has_reasons else ""
        if any(map(means_collapsed, said)):
            return Outcome(-math.inf, reason)
        if any(map(means_failed, said)):
            return Outcome(reason=reason)
        if all(said):
            return Outcome(
                outputs={name: self._value(line, name) for name in self.table.parts}, reason=reason
            )
        return None

    def _value(self, line: int, name: str) -> Any:
        """An output's number, or a list of its rows."""
        cells, columns = self.table.rows[line], self.table.parts[name]
        count = sum(cells[column].lower() != _NO_ROW for column in columns) or 1
        values = [
            infinity_in(cells[c]) or self.table.number(line, c).value for c in columns[:count]
        ]
        if self._outputs[name].match == "max_abs":
            values = [*map(abs, values)]
        return values[0] if columns == [name] else values

    def _point(self, line: int) -> tuple[float, ...]:
        """That of the run with the row's id, or else the row's own inputs."""
        cells, inputs, formula = self.table.rows[line], self._study.inputs, self._study.formula
        given = {n: self.table.number(line, n) for n in ("id", *inputs.names) if cells.get(n)}
        if "id" in given and (run := self._runs.get(given["id"].value)):
            # The id gives back the digits that a spreadsheet has dropped.
            for name, asked in zip(inputs.names, run.x, strict=True):
                value, last_digit = given.get(name, (asked, 0))
                if abs(value - asked) > last_digit + 1e-12 * abs(asked):
                    raise InputError(
                        f"Run {run.id} has {name} = {asked!r}, not {cells[name]}. If this is "
                        f"another run, leave its id empty."
                    )
            return run.x
        # A run says the same whatever an input was that the model never saw.
        seen = [inputs.names[n] for n in formula.model_columns] if formula else inputs.names
        for name in (name for name in seen if name in inputs.marginals and name not in given):
            unknown = f"No run has the id {cells['id']}" if "id" in given else "There is no id"
            raise InputError(f"{unknown}, and no value of {name!r}.")
        medians = zip(inputs.names, self._medians, strict=True)
        return tuple(given[name].value if name in given else median for name, median in medians)


def check_possible(inputs: Inputs, points: Mapping[int, Sequence[float]]) -> None:
    """All at once, which is quick. A refusal counts the points, and is given their lines."""
    try:
        if points:
            inputs.to_standard([*points.values()])
    except InputError as error:
        cause = re.sub(r"(?<= in row )\d+", lambda n: str([*points][int(n[0])]), str(error))
        raise InputError(cause) from None
