"""Checking what is told."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._support import Array, aligned_rows, by_label, floats, is_missing, real

_LARGEST_VALUE = 1e150


def in_order_of(x: Any, inputs: Inputs, **columns: object) -> list[Any]:
    """What is told with the points `x`, each in the order of their row labels, if they have any."""
    if isinstance(x, Mapping):
        x = x[inputs.names[0]]
    elif not hasattr(x, "columns") and len(inputs.names) > 1:
        x = None  # a Series is one point, and its labels are the inputs
    return [
        {key: aligned_rows(each, x, f"The response {key!r}") for key, each in values.items()}
        if isinstance(values, Mapping)
        else aligned_rows(values, x, name)
        for name, values in columns.items()
    ]


def checked_points(inputs: Inputs, x: object) -> Array:
    """The points as rows, with their columns in the order of the inputs."""
    rows = floats(by_label(x, inputs.names), "x")
    if rows.size == 0 or (len(inputs.names) == 1 and rows.ndim < 2):
        return rows.reshape(-1, len(inputs.names))
    return np.atleast_2d(rows)


def checked_values(y: object, count: int, columns: int | None) -> Array:
    """The values as `count` rows. `columns` is None while a system's width is not known."""
    if isinstance(y, Mapping):
        raise InputError("y has responses by name, so the Study needs a limit_state.")
    values = floats(y, "y")
    shape = values.shape
    if values.ndim < 2:
        one_row = count == 1 and columns != 1
        values = values.reshape(1, -1) if one_row else values.reshape(-1, 1)
    if values.ndim != 2 or len(values) != count or (count and values.size == 0):
        raise InputError(
            f"y must have one row for each of the {count} points; its shape is {shape}."
        )
    whole_runs = np.isnan(values).all() or (values.shape[1] == 1 and not np.isfinite(values).any())
    if count and columns not in (None, values.shape[1]) and not whole_runs:
        hint = ' For several outputs, set system="series" or "parallel".' if columns == 1 else ""
        raise InputError(f"y has {values.shape[1]} columns, but this study has {columns}.{hint}")
    # Such as the largest float, which solvers write for infinity. Its square would overflow.
    values[np.abs(values) > _LARGEST_VALUE] *= np.inf
    return values


def checked_reasons(reasons: Any, count: int) -> list[str]:
    if is_missing(reasons) or isinstance(reasons, str):
        reasons = [reasons] * count
    if len(reasons) != count:
        raise InputError(f"reasons has {len(reasons)} entries for {count} points.")
    return ["" if is_missing(reason) else str(reason or "") for reason in reasons]


def checked_outputs(
    outputs: Sequence[Mapping[str, float]] | None, count: int
) -> list[dict[str, float]]:
    if outputs is None:
        return [{}] * count
    if len(outputs) != count or not all(isinstance(each, Mapping) for each in outputs):
        raise InputError(f"outputs must hold a mapping for each of the {count} points.")
    return [
        {
            str(name): real(value, f"The output {name!r}", finite=False)
            for name, value in each.items()
            if not is_missing(value)
        }
        for each in outputs
    ]
