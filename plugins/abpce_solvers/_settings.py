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
    """The arguments that make a `Study` check a solver's outputs against their limits.

    Parameters
    ----------
    model : Command, or a mapping of names to Output
    inputs : Inputs
    model_inputs : list of str, optional
        The inputs that the solver sees; by default those with a marker.
    system : optional
        As for `Study`.

    Returns
    -------
    dict
        `limit_state`, `model_inputs` and `system`. The first two are left out if each
        output is one number with a fixed limit.
    """
    outputs = model.outputs if isinstance(model, Command) else model
    if not need_a_formula(outputs) and model_inputs is None:
        return {"system": system}
    if model_inputs is None and isinstance(model, Command):
        model_inputs = model.marked(inputs)
    seen = Formula.seen_inputs(inputs, model_inputs)
    checks = Checks(outputs, inputs, seen, is_series=system in (None, "series"))
    return {"limit_state": checks, "model_inputs": seen, "system": system}
