"""No file with a user's work in it is written over."""

import contextlib
import itertools
import math
import zipfile
from pathlib import Path

from abpce_cli._commands.results_table import Results, rows_of_outputs, runs_as_rows
from abpce_cli._commands.terminal import say
from abpce_cli._files.aside import set_aside
from abpce_cli._study_file import StudyFile
from abpce_cli._tables.workbooks import Records, has_more_than_values
from abpce_core import InputError

_PAGE_START = "<!DOCTYPE html>"
_WORKBOOK_DIGITS = 1e-14  # a spreadsheet keeps 15


def check_page(page: Path) -> None:
    if page.is_file() and page.stat().st_size:
        text = page.read_text(encoding="utf-8", errors="replace")
        if not (text.lstrip().startswith(_PAGE_START) and "abpce" in text):
            raise InputError(f"{page} exists, and is not a report. Give another name with -o.")


def make_room_for_table(study_file: StudyFile, path: Path | None) -> None:
    """A table with results to tell is refused. One with anything else of the user's is kept."""
    if path is None:
        return
    if path.suffix.lower() not in (".csv", ".xlsx") or not path.parent.is_dir():
        raise InputError(f"{path} must end in .csv or .xlsx, in a folder that exists.")
    if not path.exists() or not path.stat().st_size:
        return
    refusal = f"{path} may hold results that were not told. Nothing was written."
    try:
        results = Results(study_file, path)
    except InputError as error:
        raise InputError(f"{refusal}\n{error}\nOr give another name with -o.") from None
    told = {run.x for run in study_file.study.runs if not run.pending}
    if any(row.x not in told for row in results.outcomes):
        raise InputError(f"{refusal}\nTell them with `abpce tell`, or give another name with -o.")
    has_more = zipfile.is_zipfile(path) and has_more_than_values(path)
    if has_more or not _is_part_of_export(results.table.records, study_file):
        say(f"{path} holds what abpce would not write, so it is kept as {set_aside(path).name}.")


def _is_part_of_export(records: Records, study_file: StudyFile) -> bool:
    """Whether each cell that is filled could be written again from the study's runs."""
    names, runs = study_file.study.inputs.names, study_file.study.runs
    rows = runs_as_rows(names, rows_of_outputs(study_file.outputs, runs), runs, reasons=True)
    by_id = {str(row[0]): row for row in rows}
    return all(
        not cell or _is_the_same(cell, own)
        for _, cells in records
        for cell, own in itertools.zip_longest(cells, by_id.get(cells[0], ()), fillvalue="")
    )


def _is_the_same(cell: str, own: str | float) -> bool:
    if isinstance(own, float):
        with contextlib.suppress(ValueError):
            return math.isclose(float(cell), own, rel_tol=_WORKBOOK_DIGITS)
    return cell.lstrip("'") == str(own).lstrip("'")
