"""The rows of numbers in a solver's file, and the tables that they form."""

import functools
import itertools
import re
from collections.abc import Callable, Sequence

import attrs

from abpce_core import InputError
from abpce_solvers._reading.numbers import NUMBER, check_countable, parse_number, separated
from abpce_solvers._reading.reasons import kind_of

# A number, or what solvers write for a broken one.
_START = r"""["']?[+-]?(?:\.?\d|nan\b|inf(?:inity)?\b)"""
_FRD_HEADING = r" -[45]  [A-Z]"  # CalculiX starts these with a number too
_NUMBERED = re.compile(rf"(?!{_FRD_HEADING})\s*(?:{_START}|\*{{3,}}(\s*[-+.\d]|\s+\*{{3}}))", re.I)
_NAME = r"""(?:"[^"]*"|[^\W\d][^\s,;]*)"""
_NAMED = re.compile(rf"\s*{_NAME}[\s,;]+(?:{_START}|\*{{3,}})", re.I)
_LABEL = re.compile(r"""\s*"?[^\W\d][^\s,;]*\d""")  # a name such as J11, and no word of prose
_VALUE = re.compile(r"[+-]?(\.?\d[-+.\dedq]*|nan|inf(inity)?|1\.#\w+)|\*{3,}", re.I)
_SUMMARY = re.compile(r"\W*(totals?|sum|mean|average|(min|max)(imum)?)[\s:,;\"]", re.I)
_LOG_ENTRY = re.compile(r"\s*\S+:\s+[^\W\d]")  # as in "0:00:00: Balanced after 3 trials"
_DECIMAL_COMMAS = re.compile(r"(?!.*, )(?=.*[\s;])[^.]*\d,\d[^.]*")
_DECIMAL_COMMA = re.compile(r"(^|;)\s*[+-]?\d[\d\s.]*,\d+\s*(;|$)")
_THOUSANDS = re.compile(r"(?<![^;])\s*[+-]?\d{1,3}([\s.]\d{3})+(,\d+)?\s*(?![^;])")
_TO_ZEROS = str.maketrans("123456789", "0" * 9)
# What is quoted is one field, and so is a name of several words before a separator.
_ONE_FIELD = re.compile(r'"[^"]*"|^[^\W\d][^\s,;]*( [^-+.\d\s,;][^\s,;]*)+(?=[,;\t])')


@attrs.define(slots=False)
class Row:
    """A line of a file, of which one `column` is wanted."""

    line: str
    column: int
    part: int  # which of the stretches between `after` and `until` it lies in
    table: "Table" = attrs.field(init=False)

    @functools.cached_property
    def _plain(self) -> str:
        """With decimal points, and with no separator inside a field."""
        line = _ONE_FIELD.sub(
            lambda found: re.sub(r"[\s,;]", "_", found[0].strip('" ')), self.line.strip()
        )
        if ";" in line and _DECIMAL_COMMA.search(line):  # a point or space only groups digits then
            line = _THOUSANDS.sub(lambda found: re.sub(r"[\s.]", "", found[0]), line)
        return line.replace(",", ".") if _DECIMAL_COMMAS.fullmatch(line) else line

    @property
    def _is_delimited(self) -> bool:
        return "," in self._plain or ";" in self._plain

    @functools.cached_property
    def fields(self) -> list[str]:
        if self._is_delimited:
            return re.split(r"\s*[;,]\s*|\s+", self._plain)
        return separated(self._plain).split()

    @functools.cached_property
    def shape(self) -> tuple[int, ...]:
        """The columns that hold numbers, apart from the first, which may be a name."""
        return tuple(n for n, each in enumerate(self.fields[1:], 2) if _VALUE.fullmatch(each))

    @property
    def is_numbered(self) -> bool:
        return bool(_NUMBERED.match(self.line)) or set(self.line.strip()) == {"*"}

    @property
    def has_value(self) -> bool:
        return self.column in self.shape

    def _place(self) -> set[int]:
        """The characters of the line that its column takes up."""
        words = [*re.finditer(r"\S+", separated(self.line.expandtabs()))]
        return set(range(*words[self.column - 1].span())) if words[self.column - 1 :] else set()

    def number(self) -> str:
        """A blank field shifts the later ones, which shows against the other rows."""
        if self.column > len(self.fields):
            raise InputError(f"it has no column {self.column}")
        if not self._is_delimited:
            check_countable(self.fields[: self.column - 1])
        for other in self.table.kinds.values():
            if other.shape == self.shape:
                if other.is_numbered and not (self.is_numbered or _LABEL.match(self.line)):
                    raise InputError("it may or may not be a row: bound them with after and until")
            elif not self._is_delimited and other._place() and not self._place() & other._place():
                raise InputError(f"its columns are not those of {other.line.strip()[:120]!r}")
        return self.fields[self.column - 1]


@attrs.frozen
class Table:
    heading: str
    kinds: dict[object, Row] = attrs.Factory(dict)  # one row of each kind
    _layouts: set[str] = attrs.Factory(set)

    def add(self, row: Row) -> None:
        """A row that differs from an earlier one only in its digits need not be split."""
        if (layout := row.line.translate(_TO_ZEROS)) not in self._layouts:
            self._layouts.add(layout)
            self.kinds[row.shape, row.is_numbered] = row


def rows_in(parts: Sequence[str], column: int, *, of_one_table: bool) -> list[Row]:
    """Tables under one heading are pages or time steps, and count as one. So do all `parts`."""
    lines = [Row(line, column, n) for n, part in enumerate(parts) for line in part.split("\n")]
    rows, end = list[Row](), 0
    for i in sorted(_rows_among(lines, column)):
        row, between = lines[i], [each.line for each in lines[end:i]]
        words = [line for line in between if re.search(r"[^\W\d_]", line)]
        row.table = Table(" ".join([row.line, *words][-1].split())[:60])
        if rows and (last := rows[-1]).part == row.part:
            if _goes_on(last, row, between, has_words=bool(words)):
                row.table = last.table
            elif of_one_table and kind_of(last.table.heading) != kind_of(row.table.heading):
                raise InputError(
                    f"in column {column} are different tables, at {last.table.heading!r} "
                    f"and {row.table.heading!r}. Say which are meant, with after and until"
                )
        row.table.add(row)
        rows.append(row)
        end = i + 1
    return rows


def _goes_on(last: Row, row: Row, between: Sequence[str], *, has_words: bool) -> bool:
    if between and last.shape != row.shape:
        return False
    if not has_words:
        return True
    # Messages in the midst of a time history have no blank line about them, and time goes on.
    times = [parse_number(r.fields[0]) for r in (last, row) if NUMBER.fullmatch(r.fields[0])]
    return all(map(str.strip, between)) and len(times) == 2 and times[0] < times[1]


def _rows_among(lines: Sequence[Row], column: int) -> set[int]:
    """Those that start with a number or, if none of them has the column, with a name."""
    numbered = {i for i, row in enumerate(lines) if _NUMBERED.match(row.line)}
    is_table = any(lines[i].has_value and not _LOG_ENTRY.match(lines[i].line) for i in numbered)
    if column > 1 and not is_table and (named := _named(lines)):
        rows = _extended(named, lines, _joins_named)
        return {i for i in rows if not _SUMMARY.match(lines[i].line)}
    return _extended(numbered, lines, _joins_numbered)


def _named(lines: Sequence[Row]) -> set[int]:
    """A lone "Page 1" or "Error 101" is no row: it takes a label, or a neighbour like it."""
    shapes = {i: row.shape for i, row in enumerate(lines) if _NAMED.match(row.line)}
    of_tables = {
        shape
        for i, shape in shapes.items()
        if lines[i].has_value and (_LABEL.match(lines[i].line) or shapes.get(i + 1) == shape)
    }
    return {i for i, shape in shapes.items() if shape in of_tables}


def _extended(rows: set[int], lines: Sequence[Row], joins: Callable[..., bool]) -> set[int]:
    """What adjoins a row and is like one counts too, however broken, so none is passed over."""
    for start, step in itertools.product(sorted(rows), (-1, 1)):
        i = start + step
        while 0 <= i < len(lines) and i not in rows and joins(lines[i], lines[start], step > 0):
            rows.add(i)
            i += step
    return rows


def _joins_numbered(other: Row, row: Row, is_below: bool) -> bool:
    """J12 is a row among numbered ones, and so are stars. A total, or another kind, is none."""
    if len(other.fields) != len(row.fields) or _SUMMARY.match(other.line):
        return False
    if other.column == 1 or not _NAMED.match(other.line):
        return other.is_numbered or other.has_value
    return bool(_LABEL.match(other.line)) or (other.shape == row.shape and len(row.shape) > 1)


def _joins_named(other: Row, row: Row, is_below: bool) -> bool:
    """Above the rows, a line with a name may be their heading."""
    signs = [_NAMED.match(other.line), _LABEL.match(other.line)]
    if any(signs) if is_below else all(signs):
        return True
    if len(other.fields) == len(row.fields):
        return other.has_value
    # A name with a space in it shifts the columns, for which the row is then refused.
    return is_below and len(other.shape) == len(row.shape) and len(other.fields) in other.shape
