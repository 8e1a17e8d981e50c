"""Required betas and load cases, as the user states them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abpce_core import InputError, Inputs, Lognormal, Marginal, Normal
from abpce_questions._events.observations import Observation, Survived, number

Required = float | dict[str, float] | None
Changes = Mapping[str, Any]  # distributions or constants, by the name of the input

_LARGEST_BETA = 7.0  # the estimators reach a little further
_MOST_CASES = 50
_REACH = 3.0  # the score at which a span ends with the outermost of its cases


def checked_beta(given: object) -> float:
    beta = number(given, "A required beta")
    if not 0.1 <= beta <= _LARGEST_BETA:
        hint = " It is a reliability index, and no probability." * (0 < beta < 0.1)
        raise InputError(
            f"A required beta lies from 0.1 to {_LARGEST_BETA:g}, not at {beta:g}.{hint}"
        )
    return beta


def checked_requirement(given: object, observations: tuple[Observation, ...]) -> Required:
    if not isinstance(given, Mapping):
        return None if given is None else checked_beta(given)
    required = {str(name): checked_beta(beta) for name, beta in given.items()}
    unnamed = [o for o in observations if isinstance(o, Survived) and not o.limit_states]
    if unnamed and len(set(required.values())) > 1:
        raise InputError(
            f"Say which of {', '.join(required)} held in what the structure survived. A proof load "
            f"that it carries may well pass a limit of service."
        )
    return required or None


def checked_cases(given: Any) -> dict[str, Changes]:
    given = {} if given is None else given
    is_right = isinstance(given, Mapping) and all(
        isinstance(name, str) and isinstance(changes, Mapping) for name, changes in given.items()
    )
    if not is_right:
        raise InputError(
            f'cases must name the inputs that each replaces, as in {{"wind leads": {{"W": '
            f"Gumbel(85, 25)}}}}, not {given!r:.200}."
        )
    if len(given) > _MOST_CASES:
        raise InputError(f"There are {len(given)} cases; the limit is {_MOST_CASES}.")
    return {name: dict(changes) for name, changes in given.items()}


def inputs_of(cases: Mapping[str, Changes], inputs: Inputs) -> dict[str, Inputs]:
    found = {}
    for name, changes in cases.items():
        try:
            found[name] = inputs.replacing(changes)
        except InputError as error:
            raise InputError(f"Case {name!r}: {error}") from None
        if found[name].names != inputs.names:
            raise InputError(f"Case {name!r}: a field must keep its points.")
    return found


def spanning(inputs: Inputs, cases: Mapping[str, Inputs]) -> Inputs:
    """Inputs that reach wherever any case does. They are the space of the one fit."""
    changes: dict[str, object] = {}
    for name, own in inputs.stated.items():
        entries = [case.stated[name] for case in cases.values()]
        if all(each is entries[0] for each in entries):
            changes |= {} if entries[0] is own else {name: entries[0]}
        elif all(isinstance(each, Marginal | int | float) for each in entries):
            changes[name] = _span(entries)
        else:
            raise InputError(f"{name!r} is a field or is conditional, so cases must agree on it.")
    return inputs.replacing(changes)


def _span(entries: list[Any]) -> object:
    """A simple law, since no run is drawn from it: it gives the fit its scale for this input."""
    from abpce_inputs import Discrete

    marginals = [each for each in entries if isinstance(each, Marginal)]
    values = [each for each in entries if not isinstance(each, Marginal)]
    atoms = [each.atoms.values for each in marginals if each.atoms and each.atoms.are_all]
    if len(atoms) == len(marginals):
        union = np.unique(np.concatenate([values, *atoms]))
        return Discrete(union) if len(union) > 1 else entries[0]
    ends = np.concatenate([values, *(m.from_score(np.array([-_REACH, _REACH])) for m in marginals)])
    if ends.min() > 0 and all(isinstance(each, Lognormal) for each in marginals):
        logs = np.log(ends)
        middle, width = (logs.min() + logs.max()) / 2, np.ptp(logs) / (2 * _REACH)
        mean = math.exp(middle + width**2 / 2)
        return Lognormal(mean, mean * math.sqrt(math.expm1(width**2)))
    return Normal((ends.min() + ends.max()) / 2, np.ptp(ends) / (2 * _REACH))
