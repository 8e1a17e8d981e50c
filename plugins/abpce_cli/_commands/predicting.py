"""The commands that hand over the surrogate."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abpce_cli._commands.arguments import Case, File, TableFile, open_file
from abpce_cli._commands.terminal import say

if TYPE_CHECKING:
    from abpce_cli._study_file import StudyFile
    from abpce_cli._tables.reading import Table
    from abpce_core import Inputs
    from abpce_methods.api import StudySurrogate


def surrogate_of(study_file: "StudyFile") -> "StudySurrogate":
    from abpce_core import InputError
    from abpce_questions import Study

    if not isinstance(study_file.study, Study):
        raise InputError("A design search fits only the surroundings of its design.")
    for remark in study_file.remarks():
        say(remark)
    study_file.study.units = study_file.labels.units
    return study_file.study.surrogate()


def predict(
    path: File,
    table: Annotated[Path, typer.Argument(metavar="POINTS")],
    output: TableFile = None,
    case: Case = None,
) -> None:
    """Predict every response at a table's points, and mark those that the runs do not support."""
    import numpy as np

    from abpce_cli._files.places import within
    from abpce_cli._tables.reading import Table
    from abpce_cli._tables.writing import write_table
    from abpce_core import InputError

    if output and (output.exists() or output.suffix.lower() not in (".csv", ".xlsx")):
        raise InputError(f"-o takes a new .csv or .xlsx file, which {output} is not.")
    study_file = open_file(path, "for_reading", case)
    surrogate, inputs = surrogate_of(study_file), study_file.study.inputs
    constants = [name for name in inputs.names if name not in inputs.marginals]
    read = Table(table, list(inputs.marginals), ["id", *constants])
    with within(table):
        study_file.labels.check_units(read.units)
        points = _points(read, inputs)
    x = np.array([*points.values()])
    named = dict(zip(inputs.names, x.T, strict=True))
    ids = [read.rows[line].get("id", "") for line in points]
    columns = [("id", ids)] * any(ids) + [(name, own.tolist()) for name, own in named.items()]
    best, deviations = surrogate.predict(**named), surrogate.std(**named)
    for name in surrogate.responses:
        for row in np.ndindex(best[name].shape[1:]):  # () for a plain number
            label = f"{name}{[*row] or ''}"
            for heading, values in ((label, best), (f"std of {label}", deviations)):
                columns.append((heading, values[name].T[row].tolist()))
    supported = surrogate.is_supported(x)
    columns.append(("supported", ["yes" if each else "no" for each in supported]))
    write_table([*zip(*([heading, *cells] for heading, cells in columns), strict=True)], output)
    if beyond := len(x) - np.count_nonzero(supported):
        say(f"{beyond} of {len(x)} points lie beyond what the runs support. Run the model there.")


def _points(table: "Table", inputs: "Inputs") -> dict[int, list[float]]:
    """By their line. A row that is labelled as a total is no point."""
    from abpce_cli._commands.results_table import check_possible
    from abpce_cli._files.places import within
    from abpce_core import InputError

    points = {}
    for line in sorted(table.rows.keys() - table.labelled):
        cells = table.rows[line]
        with within(f"Row {line}"):
            for name in (name for name in inputs.marginals if not cells[name]):
                raise InputError(f"It has no value of {name!r}.")
            points[line] = [
                table.number(line, name).value if cells.get(name) else inputs.stated[name]
                for name in inputs.names
            ]
    if not points:
        raise InputError("It is empty below its header.")
    check_possible(inputs, points)
    return points
