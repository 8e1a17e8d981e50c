"""Checking what is told."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._runs.space import Event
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
        is_one_row = count == 1 and columns != 1
        values = values.reshape((1, -1) if is_one_row else (-1, 1))
    if values.ndim != 2 or len(values) != count or values.size < count:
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


def as_events(x: Array, u: Array, y: Array, reasons: Any, outputs: Any) -> list[Event]:
    """One for each told row, as it is stored but for the id of its run."""
    count = len(x)
    if is_missing(reasons) or isinstance(reasons, str):
        reasons = [reasons] * count
    if len(reasons) != count:
        raise InputError(f"reasons has {len(reasons)} entries for {count} points.")
    outputs = [{}] * count if outputs is None else outputs
    if len(outputs) != count or not all(isinstance(each, Mapping) for each in outputs):
        raise InputError(f"outputs must hold a mapping for each of the {count} points.")
    events = []
    for row, (reason, given) in enumerate(zip(reasons, outputs, strict=True)):
        event = {"kind": "tell", "x": x[row].tolist(), "u": u[row].tolist(), "y": y[row].tolist()}
        has_reason = np.isnan(y[row]).any() and not is_missing(reason) and reason
        event["reason"] = str(reason) if has_reason else ""
        numbers = {
            str(name): real(value, f"The output {name!r}", finite=False)
            for name, value in given.items()
            if not is_missing(value)
        }
        events.append(event | {"outputs": numbers} if numbers else event)
    return events
