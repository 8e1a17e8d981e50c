"""Python models: of a table of points, or of the inputs by name."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs
from abpce_core._runs.reading import Reading
from abpce_core._support import Array

_GATHERING = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


def table_model(
    model: Callable[..., Any], inputs: Inputs, reading: Reading | None = None
) -> Callable[[Array], Any]:
    """`model` as a function of a table (K, M) of these inputs.

    A model that can be called with one argument is that already, and is returned as it is. Any
    other gets the inputs that its arguments name, once for each point: numbers, and an array for a
    field. With a `reading`, so does one whose only argument names an input.
    """
    if not callable(model):
        raise InputError(f"The model must be a function, not {model!r}.")
    try:
        signature = _signature(model)
    except (TypeError, ValueError):  # a compiled function may have none
        return model
    if _takes_one_argument(signature) and not (
        reading and next(iter(signature.parameters)) in inputs.stated
    ):
        return model
    parameters, names = signature.parameters.values(), inputs.stated
    for parameter in parameters:
        required = parameter.default is parameter.empty and parameter.kind not in _GATHERING
        if required and parameter.name not in names:
            raise InputError.unknown("input among the model's arguments:", parameter.name, names)
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    taken = [name for name in names if takes_all or name in signature.parameters]
    if not taken:
        raise InputError(f"The model takes neither a table nor any of {', '.join(names)}.")
    if reading and not takes_all:
        reading.check_taken(taken)
    in_order = [p.name for p in parameters if p.kind is p.POSITIONAL_ONLY and p.name in names]
    return functools.partial(_call_by_name, model, inputs.named, taken, in_order)


def _signature(model: Callable[..., Any]) -> inspect.Signature:
    """A wrapper's own arguments count, unless it only passes on whatever it gets."""
    own = inspect.signature(model, follow_wrapped=False).parameters.values()
    return inspect.signature(model, follow_wrapped=all(p.kind in _GATHERING for p in own))


def _takes_one_argument(signature: inspect.Signature) -> bool:
    try:
        signature.bind(None)
    except TypeError:
        return False
    return True


def _call_by_name(
    model: Callable[..., Any],
    naming: Callable[[Array], dict[str, Any]],
    taken: Sequence[str],
    in_order: Sequence[str],
    x: Array,
) -> list[Any]:
    rows: list[Any] = []
    for point in np.atleast_2d(x):
        named = naming(point)
        values = {name: _as_argument(named[name]) for name in taken}
        by_position = [values.pop(name) for name in in_order]
        try:
            outputs = model(*by_position, **values)
        except (TypeError, IndexError) as error:
            error.add_note("A model with named arguments gets one number for each, not an array.")
            raise
        rows.append(dict(outputs) if isinstance(outputs, Mapping) else np.ravel(outputs).tolist())
    return rows


def _as_argument(value: Any) -> Any:
    """numpy's floats give infinity where Python's raise an error."""
    return value if isinstance(value, int) else np.array(value)[()]
