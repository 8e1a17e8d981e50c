"""Tables, read as people save them: the header is found, and the columns by their names."""

import collections
import csv
import functools
import io
import itertools
import re
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from abpce_cli._files.places import within
from abpce_cli._files.text import read_text
from abpce_cli._tables.cells import Number, are_units, decimal_marks, is_summary_label, read_number
from abpce_cli._tables.workbooks import SHEET_COLUMNS, Records, check_calculated, read_sheets
from abpce_core import InputError

_MAX_MEGABYTES, _MAX_ROWS = 100, 100_000
_TOO_LONG = f"It has more than the limit of {_MAX_ROWS} rows."
_HEADER_WITHIN = 50  # rows
_UNIT = re.compile(r"\s*(\[[^\]]*\]|\([^)]*\))$|\s+(/|in)\s+\S+$")


class Table:
    """A text table or a workbook. Columns that were not asked for are ignored.

    With `with_rows`, a required name may have the columns name[0], name[1] and so on instead.

    Attributes
    ----------
    records : list
        All that the file holds.
    rows : dict
        By line, those below the header that are neither empty nor units: each cell by its name.
    labelled : set
        The lines with a word such as "Total" in any column.
    units : list
        Pairs of a column's name, and its unit in the header or below it.
    parts : dict
        The columns of each required name.
    """

    def __init__(
        self, path: Path, required: Sequence[str], optional: Sequence[str], with_rows: bool = False
    ) -> None:
        names, is_workbook = [*required, *optional], zipfile.is_zipfile(path)
        text = "" if is_workbook else read_text(path, _MAX_MEGABYTES)
        with within(path):
            separator, self.records = _sheet(path, names) if is_workbook else _split(text, names)
            if not self.records:
                raise InputError("It is empty.")
            _, header_line, header = _find_header(self.records, names)
            self.parts = {name: (with_rows and _parts(header, name)) or [name] for name in required}
            required = [*itertools.chain(*self.parts.values())]
            columns = _columns(header, [*required, *optional])
            _check_header(header_line, header, [name for name in required if name not in columns])
            self.rows, self.labelled = dict[int, dict[str, str]](), set[int]()
            for line, cells in self.records:
                if line <= header_line or cells == header or cells[0].startswith("# "):
                    continue
                if separator and any(cells[len(header) :]):
                    raise InputError(
                        f"Row {line} has more cells than the header. With decimal commas, separate "
                        f"the columns by semicolons."
                    )
                cells = cells + [""] * (len(header) - len(cells))
                self.rows[line] = {name: cells[n] for name, n in columns.items()}
                if any(map(is_summary_label, cells)):
                    self.labelled.add(line)
                else:
                    check_calculated(line, cells, columns.values())
            if len(self.rows) > _MAX_ROWS:
                raise InputError(_TOO_LONG)
        rows, headings = self.rows, {name: header[n].lstrip("'") for name, n in columns.items()}
        self.units = [
            (name, heading.removeprefix(_bare(heading)))
            for name, heading in headings.items()
            if _plain(heading) != _plain(name)
        ]
        if rows and are_units(rows[min(rows)].values()):
            self.units += rows.pop(min(rows)).items()
        # An ambiguous number follows its own column, else the whole table, else the separator.
        own = {name: decimal_marks(cells[name] for cells in rows.values()) for name in columns}
        overall = set().union(*own.values()) or {"," if separator == ";" else "."}
        self._marks = {name: marks or overall for name, marks in own.items()}
        self.number = functools.cache(self._number)  # the search for totals reads them again

    def _number(self, line: int, name: str) -> Number:
        try:
            return read_number(self.rows[line][name], self._marks[name])
        except InputError as error:
            raise InputError(f"In column {name!r}, {error}") from None

    def number_if_any(self, line: int, name: str) -> Number | None:
        try:
            return self.number(line, name)
        except (InputError, KeyError):
            return None


def _check_header(line: int, header: list[str], missing: Sequence[str]) -> None:
    if missing:
        check_calculated(line, header, range(len(header)))
        found = ", ".join(repr(cell[:40]) for cell in header[:30])
        raise InputError(f"There is no column {missing[0]!r}. The likeliest header holds {found}.")
    if len(header) == SHEET_COLUMNS and "[" in header[-1]:
        raise InputError(
            f"It fills all {SHEET_COLUMNS} columns of a sheet, so a spreadsheet may have cut it. "
            f"Tell a .csv file that no spreadsheet has saved."
        )


def _parts(header: Sequence[str], name: str) -> list[str]:
    """The columns that a name with rows must have, by the highest number that the header shows."""
    numbered = re.compile(rf"{re.escape(_plain(name))}\[(\d{{1,9}})\]")
    found = (numbered.match(_plain(cell)) for cell in header)
    count = max((int(match[1]) + 1 for match in found if match), default=0)
    return [f"{name}[{row}]" for row in range(min(count, len(header) + 1))]


def _sheet(path: Path, names: Sequence[str]) -> tuple[str, Records]:
    """The sheet that shows the most of the names."""
    sheets = [sheet for sheet in read_sheets(path, 2 * _MAX_ROWS) if sheet] or [[]]
    scores = [_find_header(sheet, names)[0] for sheet in sheets]
    if max(scores) > 0 and scores.count(max(scores)) > 1:
        raise InputError("Several sheets have these columns. Hide or delete all but one.")
    return "", sheets[scores.index(max(scores))]


def _split(text: str, names: Sequence[str]) -> tuple[str, Records]:
    """Split at the separator that shows the most of the names."""
    if text.count("\n") > 2 * _MAX_ROWS:
        raise InputError(_TOO_LONG)
    if not text.strip(" \n,;\t|"):
        return "", []

    def score(separator: str) -> int:
        try:
            return _find_header(_records(text[:1_000_000], separator), names)[0]
        except InputError:
            return -1

    separator = max(",;\t| ", key=score)
    return separator, list(_records(text, separator))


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


def _find_header(
    records: Iterable[tuple[int, list[str]]], names: Sequence[str]
) -> tuple[int, int, list[str]]:
    """The row that shows the most of the names: how many, its line, and its cells."""
    known = {_plain(name) for name in names}
    scored = (
        (len(known & {*map(_plain, [*cells, *map(_bare, cells)])}), line, cells)
        for line, cells in itertools.islice(records, _HEADER_WITHIN)
    )
    return max(scored, key=lambda row: row[0], default=(0, 0, []))


def _plain(name: str) -> str:
    return " ".join(name.lstrip("'").split()).casefold()


def _bare(cell: str) -> str:
    """A header's cell without its unit."""
    return _UNIT.sub("", cell.lstrip("'"))


def _columns(header: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Letter case counts only where it tells two names apart."""
    spellings = collections.Counter(map(_plain, names))
    forms = [cell.lstrip("'") if _plain(cell) in spellings else _bare(cell) for cell in header]
    columns, places = {}, collections.defaultdict(list)
    for column, form in enumerate(forms):
        places[_plain(form)].append(column)
    for name in names:
        found = places[_plain(name)]
        if spellings[_plain(name)] > 1:
            found = [i for i in found if forms[i] == name]
        found = [i for i in found if _plain(header[i]) == _plain(name)] or found
        if len(found) > 1:
            raise InputError(f"The column {name!r} stands {len(found)} times in the header.")
        if found:
            columns[name] = found[0]
    return columns
