"""Tables with labels, such as DataFrames. pandas is imported only to make one."""

from collections.abc import Mapping, Sequence
from typing import Any

from abpce_core._errors import InputError


def _labels(table: Any) -> list[Any] | None:
    """The column labels of a DataFrame, or the keys of a Series or a mapping."""
    if hasattr(table, "columns"):
        return list(table.columns)
    return list(table.keys()) if hasattr(table, "keys") else None


def by_label(table: Any, names: Sequence[str], what: str = "x") -> Any:
    """A labelled table with its columns in the order of `names`; any other as it is."""
    labels = _labels(table)
    # pandas numbers what has no labels, and a Series may be the column of the only input.
    if labels is None or (not isinstance(table, Mapping) and _only_numbered(labels, table, names)):
        return table
    for label in labels:
        if label not in names:
            raise InputError.unknown(f"column of {what}:", label, names)
        if labels.count(label) > 1:
            raise InputError(f"{what} has {labels.count(label)} columns named {label!r}.")
    if missing := [name for name in names if name not in labels]:
        raise InputError(f"{what} has no column {', '.join(map(repr, missing))}.")
    if not isinstance(table, Mapping):
        return table[list(names)]
    columns = [table[name] for name in names]
    if not all(hasattr(column, "__len__") for column in columns):
        return columns
    if len({len(column) for column in columns}) > 1:
        raise InputError(f"The columns of {what} differ in length.")
    return list(zip(*columns, strict=True))


def _only_numbered(labels: list[Any], table: Any, names: Sequence[str]) -> bool:
    is_single_column = len(names) == 1 and not hasattr(table, "columns")
    return labels == list(range(len(labels))) or (is_single_column and labels != list(names))


def aligned_rows(values: Any, table: Any) -> Any:
    """pandas `values` in the row order of `table`, if they carry its row labels in another."""
    if not (hasattr(values, "loc") and hasattr(table, "loc") and hasattr(table, "columns")):
        return values
    own, wanted = list(values.index), list(table.index)
    numbered_afresh = own == list(range(len(own)))
    same_rows = len(own) == len(wanted) == len(set(own)) and set(own) == set(wanted)
    return values.loc[wanted] if same_rows and not numbered_afresh else values


def data_frame(rows: Sequence[Sequence[object]], columns: Sequence[str]) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("A DataFrame needs pandas: pip install pandas.") from None
    return pandas.DataFrame(list(rows), columns=list(columns))
