"""What a study file asks besides Pf: systems by name, further limits, and what-if cases."""

import contextlib
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from abpce_cli._files.places import within
from abpce_cli._study_file.inputs import StatedInputs
from abpce_cli._study_file.keys import Table, as_table, checked
from abpce_cli._study_file.labels import Labels
from abpce_cli._study_file.models import Model
from abpce_core import InputError, Inputs, Limit
from abpce_solvers import Output, formula_of, levels_of


def limit_settings(given: Table, outputs: Mapping[str, Output], limits: Sequence[Limit]) -> Table:
    """The arguments of `Study` that follow from the outputs."""
    limited = [limit.output for limit in limits]
    if len(set(limited)) > 1 and not given.keys() & {"system", "required_beta"}:
        raise InputError('With several outputs, set system to "series", "parallel" or cut sets.')
    system = given.get("system", "series" if len(limits) > 1 else None)
    return {**_levels(given, outputs, len(limits)), "system": _system(system, limited)}


def formula_settings(
    given: Table, outputs: Mapping[str, Output], inputs: Inputs, model: Model
) -> Table:
    """The same for outputs with rows or formulas."""
    seen = seen_inputs(given, outputs, inputs, model)
    settings = formula_of(outputs, inputs, model_inputs=seen, system=given.get("system"))
    limited = [check.output for check in settings["limit_state"].checks]
    if len(limited) > 1:
        settings["system"] = _system(settings["system"], limited)
    return settings | _levels(given, outputs, len(limited))


def seen_inputs(
    given: Table, outputs: Mapping[str, Output], inputs: Inputs, model: Model
) -> Sequence[str]:
    """All, unless the model shows otherwise. A broken one is refused when it is to be run."""
    if "model_inputs" in given:
        stated = checked(given["model_inputs"], list[str], "model_inputs must be a list of names")
        return [*stated, *given.get("over", ())]
    with contextlib.suppress(InputError):
        if "python" in model.table:
            return model.named_arguments(inputs) or list(inputs.stated)
        return model.command(outputs, inputs, has_formula=True).marked(inputs)
    return list(inputs.stated)


def _levels(given: Table, outputs: Mapping[str, Output], limit_count: int) -> Table:
    if limit_count > 1 and "target_pf" in given:
        raise InputError("target_pf finds one limit, so the study must have only one.")
    limits = (limit for output in outputs.values() for limit in output.stated_limits.values())
    if "levels" in given and any(not isinstance(limit, str) for limit in limits):
        raise InputError(
            "Give no levels, but further limits with their output: fails_above = [0.12, 0.10]."
        )
    return {"levels": levels} if (levels := levels_of(outputs)) else {}


def _system(given: Any, limits: Sequence[str]) -> Any:
    """`limits` name the output of each. In a cut set, an output with two fails at either."""
    outputs = list(dict.fromkeys(limits))
    columns = {name: [n for n, output in enumerate(limits) if output == name] for name in outputs}
    k = given.get("k") if isinstance(given, dict) else None
    if isinstance(k, int) and k > len(outputs):
        raise InputError(f"The system needs {k} outputs to fail, but has only {len(outputs)}.")
    if given == "parallel" and len(limits) > len(outputs):
        given = [outputs]
    if not isinstance(given, list) or not all(isinstance(each, list) for each in given):
        return given
    sets = [[_name(member, outputs) for member in members] for members in given]
    for name in sorted(set(outputs).difference(*sets)):
        raise InputError(f"The output {name!r} is in no cut set, so its limit would mean nothing.")
    choices = (itertools.product(*(columns[name] for name in members)) for members in sets)
    return [list(cut_set) for choice in choices for cut_set in choice]


def _name(member: object, outputs: list[str]) -> str:
    if type(member) is int and 0 <= member < len(outputs):
        return outputs[member]
    if not isinstance(member, str) or member not in outputs:
        raise InputError.unknown("output in a cut set:", member, outputs)
    return member


def _check_is_no_input(name: str, stated: StatedInputs, example: str) -> None:
    if name in stated.entries:
        raise InputError(f"Put {name!r} under a name for the case, as in [{example}].")


def load_cases(stated: StatedInputs, table: Table, labels: Labels) -> dict[str, Table]:
    """The inputs that each replaces."""
    cases = {}
    for name, given in table.items():
        with within(f"[cases.{name}]"):
            _check_is_no_input(name, stated, example="cases.wind")
            changes = labels.take_off_changes(as_table(given))
            for key in sorted(changes.keys() - stated.entries.keys()):
                raise InputError.unknown("input", key, stated.entries)
            inputs = stated.changed(changes).at({})
            cases[name] = {key: inputs.stated[key] for key in changes}
    return cases


def what_if_cases(stated: StatedInputs, table: Table, labels: Labels) -> dict[str, Inputs]:
    cases = {}
    for name, changes in table.items():
        with within(f"[what_if.{name}]"):
            _check_is_no_input(name, stated, example="what_if.better")
            if not re.fullmatch(r"\w[\w .-]{0,60}", name) or name.isdigit():
                raise InputError("Its name becomes a file name: use letters, digits and spaces.")
            cases[name] = stated.changed(labels.take_off_changes(as_table(changes))).at({})
    return cases
