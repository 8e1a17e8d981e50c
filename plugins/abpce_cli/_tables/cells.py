"""Numbers in table cells, with either decimal mark and never a guess between the two."""

import decimal
import math
import re
from collections.abc import Iterable
from typing import NamedTuple

from abpce_core import InputError
from abpce_solvers import parse_number


class Number(NamedTuple):
    value: float
    last_digit: float  # what one unit in it is worth


_FAILED = re.compile(r"[+-]?nan|n/?a|none|null|fail(ed)?|error|#[a-z/]+0?[!?]?|\*+", re.I)
_LABEL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|means?|average|avg|mittelwert|moyenne|median|count"
    r"|min(imum)?|max(imum)?|st(d|dev|\. ?dev)|standard deviation|\u03a3|\u2211)( values?)?[.:]?",
    re.I,
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 may be a thousand and more, or not
_NUMERIC = re.compile(r"[-+.,\deEdDqQ]+")
# A number at the start, but not as in the unit 1/s; or at the end, as in "ca. 120".
_HOLDS_A_NUMBER = re.compile(r"[^\w\[]*\d(?!/)|.*\s\d[\d.,]+$")
_SPACED = re.compile(r"(?<=\d)[ '\u2019\xa0\u202f](?=\d{3}(?!\d))")


def means_failed(cell: str) -> bool:
    return _FAILED.fullmatch(cell) is not None


def means_collapsed(cell: str) -> bool:
    return cell.lower() in ("collapsed", "collapse")


def is_summary_label(cell: str) -> bool:
    return _LABEL.fullmatch(cell) is not None


def infinity_in(cell: str) -> float | None:
    found = re.fullmatch(r"([+-]?)(inf|infinity|\u221e)", _tidy(cell), re.I)
    return float(f"{found[1]}inf") if found else None


def _tidy(cell: str) -> str:
    return _SPACED.sub("", cell.lstrip("'").replace("\u2212", "-").replace("\u2013", "-"))


def _own_mark(cell: str) -> str:
    """The decimal mark that a cell shows by itself, or ""."""
    marks = re.findall("[.,]", cell)
    if not marks or _EITHER.fullmatch(cell):
        return ""
    return str(marks[-1]) if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")


def decimal_marks(cells: Iterable[str]) -> set[str]:
    return {_own_mark(text) for text in map(_tidy, cells) if _NUMERIC.fullmatch(text)} - {""}


def are_units(cells: Iterable[str]) -> bool:
    """No cell holds a number, or is a word for a result."""
    return not any(
        means_failed(cell)
        or means_collapsed(cell)
        or infinity_in(cell)
        or _HOLDS_A_NUMBER.match(cell)
        for cell in cells
    )


def read_number(cell: str, marks: set[str]) -> Number:
    """`marks` are the decimal marks used around it."""
    text = _tidy(cell)
    mark = _own_mark(text) or "."
    if _EITHER.fullmatch(text):
        if len(marks) != 1 or text[-4] not in marks:
            raise InputError(
                f"{cell!r} could be {text[:-4]}{text[-3:]} or {text[:-4]}.{text[-3:]}0. Write it "
                f"as one of these."
            )
        mark = text[-4]
    whole, _, fraction = text.partition(mark)
    grouping = ".,".replace(mark, "")
    if re.fullmatch(rf"[+-]?\d{{1,3}}([{grouping}]\d{{3}})+", whole):
        whole = whole.replace(grouping, "")
    text = f"{whole}.{fraction}" if mark in text else whole
    try:
        value = parse_number(text)
    except InputError:
        raise InputError(f"{cell[:60]!r} is not a finite number.") from None
    try:
        last_digit = decimal.Decimal(re.sub("[dDqQ]", "e", text)).as_tuple().exponent
    except decimal.InvalidOperation:
        return Number(value, 1e-6 * abs(value))
    return Number(value, math.pow(10, min(int(last_digit), 300)))
