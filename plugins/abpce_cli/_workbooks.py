"""Excel workbooks, read as rows of text and written with text kept as text."""

import math
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from abpce_core import InputError

Records = list[tuple[int, list[str]]]  # the rows that are not empty, each with its number

_MAX_UNPACKED = 500_000_000
_MAX_COLUMNS = 2000


def read_sheets(path: Path, max_rows: int) -> list[Records]:
    """The visible sheets. A formula gives the value that was saved with it."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise InputError("it unpacks to more than 500 MB")
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            book, sheets = openpyxl.load_workbook(file, read_only=True, data_only=True), []
            for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs state them wrong
                rows = zip(range(1, max_rows + 1), sheet.iter_rows(values_only=True), strict=False)
                texts = ((number, [*map(_text, row[:_MAX_COLUMNS])]) for number, row in rows)
                sheets.append([(number, cells) for number, cells in texts if any(cells)])
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"It cannot be read as an .xlsx workbook: {error}.") from None
    return sheets


def _text(value: object) -> str:
    if isinstance(value, float):  # the exponent leaves no doubt about the decimal mark
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    return "" if value is None else str(value).strip(" \t\n\xa0\u200b\ufeff")


def write_workbook(rows: Iterable[Sequence[object]], path: Path) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    for number, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, int | float) and math.isfinite(value):
                sheet.cell(number, column, value)
            elif value != "":
                sheet.cell(
                    number, column, ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
                ).data_type = "s"
    sheet.freeze_panes = "A2"
    book.save(path)
