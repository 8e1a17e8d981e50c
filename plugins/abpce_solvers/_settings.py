"""The arguments of a study whose outputs state its limit state."""

from collections.abc import Iterable
from typing import Any

from abpce_core import Inputs
from abpce_methods.api import Formula
from abpce_solvers._command import Command
from abpce_solvers._formulas.checks import Checks
from abpce_solvers._output import Outputs, need_a_formula


def formula_of(
    model: Command | Outputs,
    inputs: Inputs,
    *,
    model_inputs: Iterable[str] | None = None,
    system: object = None,
) -> dict[str, Any]:
    """`limit_state`, `model_inputs` and `system` for a `Study` of this `model`'s outputs.

    The first two are left out if each output is one number with a fixed limit. By default a
    command's inputs are those that its markers use.
    """
    outputs = model.outputs if isinstance(model, Command) else model
    if not need_a_formula(outputs) and model_inputs is None:
        return {"system": system}
    if model_inputs is None and isinstance(model, Command):
        model_inputs = model.marked(inputs)
    seen = Formula.seen_inputs(inputs, model_inputs)
    checks = Checks(outputs, inputs, seen, is_series=system in (None, "series"))
    return {"limit_state": checks, "model_inputs": seen, "system": system}
