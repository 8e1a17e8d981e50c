"""Checking the responses that are told, and setting them out run by run."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abpce_core import Array, InputError, Run
from abpce_core.checking import floats, is_missing

MAX_RESPONSES = 5000  # values in one run; an ask's time and memory grow with them
Responses = Mapping[str, Array]  # of one run: each a number, or a row of parts

_FORMS = (
    'A study with a limit_state is told responses by name, such as {"stress": values}. Only -inf, '
    "inf and NaN may stand for a whole run"
)


def responses_of(run: Run) -> dict[str, Array]:
    """All that a run gave, by name. The unnamed outputs of a system are g1, g2 and so on."""
    named = {**run.outputs, **run.responses}
    if not named and len(run.y) > 1:
        named = {f"g{column}": g for column, g in enumerate(run.y, 1)}
    return {name: np.asarray(values) for name, values in named.items()}


def by_run(y: Any, count: int, lone_name: str | None = None) -> list[Responses | float]:
    """For each run its responses, or what stands for all of them: a collapse, a pass or NaN.

    With a `lone_name`, a plain number is that response.
    """
    if isinstance(y, Mapping) or hasattr(y, "columns"):
        columns = {name: _one_for_each(y[name], count, f"The response {name!r}") for name in y}
        rows: list[Any] = [{n: each[row] for n, each in columns.items()} for row in range(count)]
    else:
        rows = _one_for_each(y, count, "y")
    return [_checked(row, lone_name) for row in rows]


def _one_for_each(values: Any, count: int, label: str) -> list[Any]:
    listed = list(values) if isinstance(values, list | tuple) else np.atleast_1d(values)
    if len(listed) == count:
        return list(listed)
    if count == 1:
        return [values]
    raise InputError(f"{label} must have a row for each of the {count} points, not {len(listed)}.")


def _checked(given: Any, lone_name: str | None) -> Responses | float:
    if not isinstance(given, Mapping):
        whole = np.ravel(math.nan if is_missing(given) else floats(given, "y"))
        if lone_name and whole.size == 1 and np.isfinite(whole[0]):
            return {lone_name: whole.reshape(())}
        if whole.size == 0 or np.isfinite(whole).any():
            raise InputError(f"{_FORMS}.")
        return float(whole.min())
    responses = {}
    for name, value in given.items():
        parts = np.asarray(math.nan if is_missing(value) else floats(value, f"Response {name!r}"))
        if not isinstance(name, str) or parts.ndim > 1 or parts.size == 0:
            raise InputError(
                f"The response {name!r} must have a name in text, and in each run one number or "
                f"one row of them, not shape {parts.shape}."
            )
        responses[name] = parts
    if responses and all((parts == -math.inf).all() for parts in responses.values()):
        return -math.inf
    return responses


def check_alike(rows: Sequence[Responses | float], names: Sequence[str]) -> None:
    """Each of these responses must have the same parts in every run in which it has values."""
    shapes: dict[str, tuple[int, ...]] = {}
    for responses in (row for row in rows if isinstance(row, Mapping)):
        for name in (n for n in names if n in responses and np.isfinite(responses[n]).any()):
            shape = responses[name].shape
            if math.prod(shapes.setdefault(name, shape)) != math.prod(shape):
                raise InputError(
                    f"The response {name!r} has {math.prod(shape)} parts, but in another run "
                    f"{math.prod(shapes[name])}. Where the number changes, tell the largest value."
                )
