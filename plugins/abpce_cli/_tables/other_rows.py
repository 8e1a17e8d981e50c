"""Rows of a results table that are no runs: units above them, totals and means below."""

import re
import statistics
from collections.abc import Callable, Collection, Sequence

from abpce_cli._tables.cells import infinity_in, is_summary_label, means_collapsed, means_failed
from abpce_cli._tables.reading import Row, Table

Reader = Callable[[dict[str, str], str], tuple[float, float] | None]  # a value, and its last digit

_SUMMARIES: tuple[Callable[[list[float]], float], ...] = (sum, statistics.fmean, statistics.stdev)
_MOST_SUMMARIES = 8  # rows


def is_units(row: Row) -> bool:
    """No cell starts as a number, ends with one as "ca. 120" does, or is a word for a result."""
    cells = [cell for cell in row[1].values() if cell]
    said = (means_failed(cell) or means_collapsed(cell) or infinity_in(cell) for cell in cells)
    return not any(said) and not any(
        re.match(r"[^\w\[]*\d(?!/)|.*\s\d[\d.,]+$", cell) for cell in cells
    )


def summaries(table: Table, rows: Sequence[Row], ids: Collection[float], read: Reader) -> list[int]:
    """The lines that are labelled as summaries, or that close the table and sum up its columns."""
    seen, candidates = set(), set()
    for line, cells in rows:
        number = (read(cells, "id") or (None,))[0]
        if number not in ids or number in seen:  # the first row with a run's id is that run
            candidates.add(line)
        seen.add(number)
    found = {line for line in candidates if any(map(is_summary_label, table.labels[line]))}
    rest = [row for row in rows if row[0] not in found]
    for count in range(max(len(rest) - _MOST_SUMMARIES, 2), len(rest)):
        closing = rest[count:]
        if all(
            line in candidates and _sums_up(cells, rest[:count], read) for line, cells in closing
        ):
            return sorted([*found, *(line for line, _ in closing)])
    return sorted(found)


def _sums_up(cells: dict[str, str], above: Sequence[Row], read: Reader) -> bool:
    """Whether one and the same summary of the rows above gives every number in this one."""
    fitting, varied = set(_SUMMARIES), False
    for name in cells:
        if (own := read(cells, name)) is None:
            continue
        column = [pair for _, other in above if (pair := read(other, name))]
        if len(column) < 2:
            return False
        values, (value, last_digit) = [value for value, _ in column], own
        if name != "id" and min(values) == max(values) == value:
            continue  # a constant
        # A summary is often taken before the cells are rounded.
        slack = 1e-9 * abs(value) + min(
            last_digit + max(unit for _, unit in column), 0.01 * abs(value)
        )
        fitting = {summary for summary in fitting if abs(summary(values) - value) <= slack}
        if not fitting:
            return False
        varied = True
    return varied
