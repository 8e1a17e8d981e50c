"""Columns of numbers that a study file points to: test results, and the points of a field."""

from collections.abc import Sequence
from pathlib import Path

from abpce_cli._tables.cells import decimal_marks, is_summary_label, read_number
from abpce_cli._tables.other_rows import is_units
from abpce_cli._tables.reading import read_table
from abpce_core import InputError

_TICKS = {"yes": "1", "true": "1", "x": "1", "no": "0", "false": "0", "": "0"}


def read_columns(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), *, ticks: str = ""
) -> list[list[float]]:
    """One list for each row that has any of the columns, with a number for each that is there.

    The column `ticks` may say yes and no for 1 and 0.
    """
    table = read_table(path, required, optional)
    rows = table.rows[1:] if table.rows and is_units(table.rows[0]) else table.rows
    rows = [
        (line, cells)
        for line, cells in rows
        if any(cells.values()) and not any(map(is_summary_label, table.labels[line]))
    ]
    if not rows:
        raise InputError(f"{path} is empty below its header.")
    marks = decimal_marks(cell for _, cells in rows for cell in cells.values())
    marks = marks or {"," if table.separator == ";" else "."}
    numbers = []
    for line, cells in rows:
        if ticks:
            cells[ticks] = _TICKS.get(cells[ticks].lower(), cells[ticks])
        try:
            numbers.append([read_number(cell, marks)[0] for cell in cells.values()])
        except InputError as error:
            raise InputError(f"{path}, row {line}: {error}") from None
    return numbers
