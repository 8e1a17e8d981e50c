"""Excel workbooks, read as rows of text."""

import collections
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from abpce_core import InputError

Records = list[tuple[int, list[str]]]  # the rows that are not empty, each with its number

_UNCALCULATED = "\0formula"  # stands for a formula without a value; no cell can hold this text
_MAX_UNPACKED = 500_000_000
_SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384  # as Excel has them
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
# Programs that cannot calculate ask for this, and spreadsheets drop it when they save.
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'](1|true)""")
_PARTS_OF_ANY_BOOK = re.compile(
    r"\[Content_Types]\.xml|.*(\.rels|/)|docProps/.*"
    r"|xl/(workbook\.xml|styles\.xml|sharedStrings\.xml|theme/.*|worksheets/sheet1\.xml)"
)


def read_sheets(path: Path) -> list[Records]:
    """The visible sheets. A formula gives the value that was saved with it, if any."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise InputError("it unpacks to more than 500 MB")
        # XlsxWriter saves 0 in place of each value, and openpyxl saves nothing.
        placeholders = (None, 0) if _holds(path, _TO_BE_CALCULATED) else (None,)
        has_formulas, sheets = _holds(path, _FORMULA), []
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            saved = openpyxl.load_workbook(file, read_only=True, data_only=True)
            typed = openpyxl.load_workbook(file, read_only=True)
            for sheet in (sheet for sheet in saved.worksheets if sheet.sheet_state == "visible"):
                formulas = _cells(typed[sheet.title]) if has_formulas else ()
                sheets.append(_records(_cells(sheet), formulas, placeholders))
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"It cannot be read as an .xlsx workbook: {error}.") from None
    return sheets


def _holds(path: Path, pattern: re.Pattern[bytes]) -> bool:
    with zipfile.ZipFile(path) as archive:
        parts = (name for name in archive.namelist() if name.endswith(".xml"))
        return any(pattern.search(archive.read(name)) for name in parts)


def _cells(sheet: Any) -> Iterator[Any]:
    """Those that the file holds."""
    sheet.reset_dimensions()  # some programs state them wrong
    rows = itertools.islice(sheet.iter_rows(), _SHEET_ROWS)
    return (cell for row in rows for cell in row if hasattr(cell, "row"))


def _records(saved: Iterable[Any], typed: Iterable[Any], placeholders: tuple[Any, ...]) -> Records:
    from openpyxl.worksheet.cell_range import CellRange

    rows = collections.defaultdict[int, dict[int, str]](dict)
    for formula in (cell for cell in typed if cell.data_type == "f"):
        # That of an array stands only in the first of its cells.
        for row, column in CellRange(getattr(formula.value, "ref", formula.coordinate)).cells:
            rows[row][column] = _UNCALCULATED
    for cell in saved:
        texts = rows[cell.row]
        if cell.column not in texts or cell.data_type == "str" or cell.value not in placeholders:
            texts[cell.column] = _text(cell.value)
    return [
        (number, [texts.get(column + 1, "") for column in range(max(texts))])
        for number, texts in sorted(rows.items())
        if any(texts.values())
    ]


def check_calculated(line: int, cells: list[str], columns: Iterable[int]) -> None:
    for column in (column for column in columns if cells[column] == _UNCALCULATED):
        from openpyxl.utils import get_column_letter

        raise InputError(
            f"The formula in {get_column_letter(column + 1)}{line} was never calculated.\n"
            f"Open the workbook, recalculate it, and save it. In LibreOffice, use Recalculate Hard."
        )


def has_more_than_values(path: Path) -> bool:
    """Formulas, other sheets, comments, charts and the like."""
    with zipfile.ZipFile(path) as archive:
        is_bare = all(map(_PARTS_OF_ANY_BOOK.fullmatch, archive.namelist()))
    return not is_bare or _holds(path, _FORMULA)


def _text(value: object) -> str:
    if isinstance(value, float):  # the exponent leaves no doubt about the decimal mark
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    text = "" if value is None else unicodedata.normalize("NFC", str(value))
    return text.strip(" \t\n\xa0\u200b\ufeff")
