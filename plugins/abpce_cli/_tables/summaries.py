"""Rows of totals and means below a table of results, which are no runs."""

import statistics
from collections.abc import Callable, Collection, Sequence

from abpce_cli._tables.reading import Table

_SUMMARIES: tuple[Callable[[Sequence[float]], float], ...] = (
    sum,
    statistics.fmean,
    statistics.stdev,
)
_MOST_SUMMARIES = 8  # rows


def summaries(table: Table, ids: Collection[float]) -> list[int]:
    """The lines that are labelled as summaries, or that close the table and sum up its columns."""
    unmet, candidates = set(ids), set(table.rows)
    for line in table.rows:
        if (number := table.number_if_any(line, "id")) and number.value in unmet:
            unmet.remove(number.value)  # the first row with a run's id is that run
            candidates.remove(line)
    labelled = candidates & table.labelled
    rest = [line for line in table.rows if line not in labelled]
    for count in range(max(len(rest) - _MOST_SUMMARIES, 2), len(rest)):
        above, closing = rest[:count], rest[count:]
        if all(line in candidates and _sums_up(table, line, above) for line in closing):
            return sorted([*labelled, *closing])
    return sorted(labelled)


def _sums_up(table: Table, line: int, above: Sequence[int]) -> bool:
    """Whether one and the same summary of the rows above gives every number in this one."""
    fitting, varied = set(_SUMMARIES), False
    for name in table.rows[line]:
        if (own := table.number_if_any(line, name)) is None:
            continue
        column = [number for n in above if (number := table.number_if_any(n, name))]
        if len(column) < 2:
            return False
        values, last_digits = zip(*column, strict=True)
        if name != "id" and {*values} == {own.value}:
            continue  # a constant
        # A summary is often taken before the cells are rounded.
        size = abs(own.value)
        slack = 1e-9 * size + min(own.last_digit + max(last_digits), 0.01 * size)
        fitting = {summary for summary in fitting if abs(summary(values) - own.value) <= slack}
        if not fitting:
            return False
        varied = True
    return varied
