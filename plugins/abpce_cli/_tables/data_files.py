"""Columns of numbers that a study file points to: test results, and the points of a field."""

from collections.abc import Sequence
from pathlib import Path

from abpce_cli._files.places import within
from abpce_cli._tables.reading import Table
from abpce_core import InputError

_TICKS = {"yes": "1", "true": "1", "x": "1", "no": "0", "false": "0", "": "0"}


def read_columns(
    path: Path, required: Sequence[str], optional: Sequence[str] = (), *, ticks: str = ""
) -> list[list[float]]:
    """One list for each row that has any of the columns, with a number for each that is there.

    The column `ticks` may say yes and no for 1 and 0.
    """
    table, numbers = Table(path, required, optional), []
    for line, cells in table.rows.items():
        if any(cells.values()) and line not in table.labelled:
            if ticks:
                cells[ticks] = _TICKS.get(cells[ticks].lower(), cells[ticks])
            with within(f"{path}, row {line}"):
                numbers.append([table.number(line, name).value for name in cells])
    if not numbers:
        raise InputError(f"{path} is empty below its header.")
    return numbers
