"""Tables, written so that a spreadsheet keeps text as text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import typer

from abpce_cli._tables.workbooks import SHEET_COLUMNS
from abpce_core import InputError

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_table(rows: Sequence[Sequence[object]], path: Path | None) -> None:
    """As a workbook or as CSV, by the file's name. Without one, to standard output."""
    if path is None:
        typer.echo(_as_csv(rows).encode(), nl=False)
    elif path.suffix.lower() == ".xlsx":
        _write_workbook(rows, path)
    else:
        path.write_bytes(_as_csv(rows).encode("utf-8-sig"))  # without the mark Excel guesses


def _as_csv(rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> object:
        formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{value}" if formula else value

    text = io.StringIO()
    for row in rows:
        # A spreadsheet that splits at semicolons must not find a formula after one either.
        risky = any(isinstance(value, str) and re.search("[;\t\r]", value) for value in row)
        csv.writer(
            text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        ).writerow(map(cell, row))
    return text.getvalue()


def _write_workbook(rows: Sequence[Sequence[object]], path: Path) -> None:
    import openpyxl

    if len(rows[0]) > SHEET_COLUMNS:
        raise InputError(
            f"A workbook holds {SHEET_COLUMNS} columns, and this table has {len(rows[0])}.\n"
            f"Write a .csv file instead. `abpce pending` gives the points that were asked for."
        )
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, int | float) and math.isfinite(value):
                sheet.cell(number, column, value)
            elif value != "":
                sheet.cell(number, column, _NOT_IN_XML.sub(" ", str(value))).data_type = "s"
    sheet.freeze_panes = "A2"
    book.save(path)
