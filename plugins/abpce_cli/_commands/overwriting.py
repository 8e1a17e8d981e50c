"""No file with a user's work in it is written over."""

import math
import zipfile
from pathlib import Path

import numpy as np

from abpce_cli._commands.results_table import Results, one_line, read_results, values_of
from abpce_cli._commands.terminal import say
from abpce_cli._files.aside import set_aside
from abpce_cli._study_file import StudyFile
from abpce_cli._tables.workbooks import has_more_than_values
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
        results = read_results(study_file, path)
    except InputError as error:
        raise InputError(f"{refusal}\n{error}\nOr give another name with -o.") from None
    if not set(results.x) <= {run.x for run in study_file.study.runs if not run.pending}:
        raise InputError(f"{refusal}\nTell them with `abpce tell`, or give another name with -o.")
    has_more = results.has_more or (zipfile.is_zipfile(path) and has_more_than_values(path))
    if has_more or not _are_as_stored(results, study_file):
        say(f"{path} holds more than the study does, so it is kept as {set_aside(path).name}.")


def _are_as_stored(results: Results, study_file: StudyFile) -> bool:
    stored = {run.x: run for run in study_file.study.runs if not run.pending}
    for x, y, outputs, reason in zip(
        results.x, results.y, results.outputs, results.reasons, strict=True
    ):
        run = stored[x]
        if reason and one_line(reason).lstrip("'") != one_line(run.reason).lstrip("'"):
            return False
        if not outputs and not (run.failed if math.isnan(y[0]) else run.collapsed):
            return False
        for name, value in outputs.items():
            kept = values_of(run).get(name, np.array(math.nan))
            if kept.size != np.size(value) or not np.allclose(value, kept, _WORKBOOK_DIGITS, 0):
                return False
    return True
