"""How the limits of a study file's outputs combine, and their further limits."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from abpce_cli._study_file.keys import Table
from abpce_core import InputError
from abpce_solvers import Output, levels_of


def system_settings(given: Table, outputs: Mapping[str, Output], limited: Sequence[str]) -> Table:
    """The `system` and `levels` of the study. `limited` names the output of each limit."""
    system, has_formula = given.get("system"), "limit_state" in given
    if limited[1:] and "target_pf" in given:
        raise InputError("target_pf finds one limit, so the study must have only one.")
    limits = (limit for output in outputs.values() for limit in output.stated_limits.values())
    if "levels" in given and any(not isinstance(limit, str) for limit in limits):
        raise InputError(
            "Give no levels, but further limits with their output: fails_above = [0.12, 0.10]."
        )
    if system is None and limited[1:] and not has_formula:
        if len(set(limited)) > 1 and "required_beta" not in given:
            raise InputError(
                'With several outputs, set system to "series", "parallel" or cut sets.'
            )
        system = "series"
    if limited[1:] or not has_formula:  # else its members are the rows of the one output
        system = _by_place(system, limited)
    levels = levels_of(outputs)
    return {"system": system, "levels": levels} if levels else {"system": system}


def _by_place(system: Any, limited: Sequence[str]) -> Any:
    """Cut sets of limits for those of outputs. An output with two limits fails at either."""
    outputs = list(dict.fromkeys(limited))
    match system:
        case {"k": int(k)} if k > len(outputs):
            raise InputError(f"The system needs {k} outputs to fail, but has only {len(outputs)}.")
        case "parallel" if len(limited) > len(outputs):
            sets = [outputs]
        case list() if all(isinstance(each, list) for each in system):
            sets = [[_name(member, outputs) for member in members] for members in system]
        case _:
            return system
    for name in sorted(set(outputs).difference(*sets)):
        raise InputError(f"The output {name!r} is in no cut set, so its limit would mean nothing.")
    places = {name: [n for n, output in enumerate(limited) if output == name] for name in outputs}
    choices = (itertools.product(*(places[name] for name in members)) for members in sets)
    return [list(cut_set) for choice in choices for cut_set in choice]


def _name(member: Any, outputs: list[str]) -> str:
    if type(member) is int and 0 <= member < len(outputs):
        return outputs[member]
    if member not in outputs:
        raise InputError.unknown("output in a cut set:", member, outputs)
    return member
