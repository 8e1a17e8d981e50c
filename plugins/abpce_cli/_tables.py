"""CSV tables: written so that a spreadsheet keeps text as text, and read as people save them."""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from abpce_cli._text import read_text
from abpce_core import InputError

Row = tuple[int, dict[str, str]]  # the line number, and the cells under the names asked for

_MAX_MEGABYTES, _MAX_ROWS = 100, 100_000
_HEADER_WITHIN = 50  # rows


def as_csv(rows: Iterable[Sequence[object]]) -> str:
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


def read_table(
    path: Path, required: Sequence[str], optional: Sequence[str]
) -> tuple[list[Row], str]:
    """The non-empty rows below the header, and the separator. Other columns are ignored."""
    text, names = read_text(path, _MAX_MEGABYTES), [*required, *optional]
    if text.count("\n") > 2 * _MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {_MAX_ROWS} rows.")
    try:
        separator, header_line, header = _find_header(text, names)
        columns = _columns(header, names)
        for name in (name for name in required if name not in columns):
            found = ", ".join(repr(cell[:40]) for cell in header[:30]) or "nothing"
            raise InputError(f"There is no column {name!r}. The likeliest header holds {found}.")
        rows = []
        for line, cells in _records(text, separator):
            if line <= header_line or cells == header or cells[0].startswith("# "):
                continue
            if any(cells[len(header) :]):
                raise InputError(
                    f"Row {line} has more cells than the header. With decimal commas, separate "
                    f"the columns by semicolons."
                )
            cells += [""] * (len(header) - len(cells))
            rows.append((line, {name: cells[column] for name, column in columns.items()}))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if len(rows) > _MAX_ROWS:
        raise InputError(f"{path} has more than the limit of {_MAX_ROWS} rows.")
    return rows, separator


def _records(text: str, separator: str) -> Iterable[tuple[int, list[str]]]:
    lines = (line.strip(" \n") + "\n" for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        first = 1
        for cells in reader:
            if reader.line_num > first + 20:
                raise InputError(f"Row {first} opens a quotation mark that is not closed.")
            if any(cells := [cell.strip(" \t\n\xa0\u200b\ufeff") for cell in cells]):
                yield first, cells
            first = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Row {first} cannot be read ({error}).") from None


def _find_header(text: str, names: Sequence[str]) -> tuple[str, int, list[str]]:
    """The separator and the row that together show the most of the names."""
    known, top = {_plain(name) for name in names}, text[:1_000_000]
    best: tuple[int, str, int, list[str]] = (-1, ",", 0, [])
    for separator in ",;\t| ":
        try:
            for line, cells in itertools.islice(_records(top, separator), _HEADER_WITHIN):
                if (score := len(known & set(map(_plain, cells)))) > best[0]:
                    best = score, separator, line, cells
        except InputError:
            continue
    return best[1:]


def _plain(name: str) -> str:
    return " ".join(name.lstrip("'").split()).casefold()


def _columns(header: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Letter case counts only where it tells two names apart."""
    columns, plain_names = {}, [_plain(name) for name in names]
    for name in names:
        found = [i for i, cell in enumerate(header) if _plain(cell) == _plain(name)]
        if plain_names.count(_plain(name)) > 1:
            found = [i for i in found if header[i].lstrip("'") == name]
        if len(found) > 1:
            raise InputError(f"The column {name!r} stands {len(found)} times in the header.")
        if found:
            columns[name] = found[0]
    return columns
