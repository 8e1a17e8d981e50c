"""Excel workbooks, read as rows of text."""

import contextlib
import itertools
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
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


def read_sheets(path: Path, max_rows: int) -> list[Records]:
    """The visible sheets. A formula gives the value that was saved with it, or _UNCALCULATED."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
                raise InputError("it unpacks to more than 500 MB")
        # XlsxWriter saves 0 in place of each value, and openpyxl saves nothing.
        placeholders = (None, 0) if _holds(path, _TO_BE_CALCULATED) else (None,)
        has_formulas, sheets = _holds(path, _FORMULA), []
        with _visible(path, values=True) as saved, _visible(path, values=False) as typed:
            for sheet, as_typed in zip(saved, typed, strict=True):
                formulas = _formulas(as_typed) if has_formulas else itertools.repeat(())
                rows = zip(_rows(sheet), formulas, strict=False)
                texts = enumerate((_texts(*row, placeholders) for row in rows), 1)
                records = ((number, cells) for number, cells in texts if any(cells))
                sheets.append(list(itertools.islice(records, max_rows)))
    except Exception as error:  # a damaged archive can raise anything
        raise InputError(f"It cannot be read as an .xlsx workbook: {error}.") from None
    return sheets


def _holds(path: Path, pattern: re.Pattern[bytes]) -> bool:
    with zipfile.ZipFile(path) as archive:
        parts = (name for name in archive.namelist() if name.endswith(".xml"))
        return any(pattern.search(archive.read(name)) for name in parts)


@contextlib.contextmanager
def _visible(path: Path, *, values: bool) -> Iterator[list[Any]]:
    import openpyxl

    with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=values)
        yield [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    sheet.reset_dimensions()  # some programs state them wrong
    return itertools.islice(sheet.iter_rows(), _SHEET_ROWS)


def _formulas(sheet: Any) -> Iterator[Collection[int]]:
    """For each row, the columns that a formula fills. That of an array stands only in its first."""
    from openpyxl.worksheet.cell_range import CellRange

    last_rows: dict[int, int] = {}
    for number, row in enumerate(_rows(sheet), 1):
        for column, cell in enumerate(row):
            if cell.data_type == "f" and hasattr(cell.value, "ref"):
                span = CellRange(cell.value.ref)
                last_rows |= dict.fromkeys(range(span.min_col - 1, span.max_col), span.max_row)
            elif cell.data_type == "f":
                last_rows[column] = number
        yield {column for column, last in last_rows.items() if last >= number}


def _texts(
    row: Sequence[Any], formulas: Collection[int], placeholders: Collection[object]
) -> list[str]:
    texts = [_text(cell.value) for cell in row]
    texts += [""] * (max(formulas, default=-1) + 1 - len(row))
    for column in formulas:
        if column >= len(row) or (
            row[column].data_type != "str" and row[column].value in placeholders
        ):
            texts[column] = _UNCALCULATED
    return texts


def check_calculated(line: int, cells: Sequence[str], columns: Iterable[int]) -> None:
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
