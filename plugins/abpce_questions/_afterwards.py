"""Answers that are worked out from a study: see docs/questions.md."""

import itertools
import math
import numbers
import re
import warnings
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import InputError, Inputs, search
from abpce_methods.api import Result
from abpce_questions._arguments import checked_beta, checked_inputs
from abpce_questions._events.spaces import medians
from abpce_questions._study import Study

_UNHEARD_OF = 6.0  # standard deviations
_TAIL = 1.0  # standard deviations; codes put fractiles of 10 % and less in the unfavourable tail
_CLEAR_ALPHA = 0.05  # below this, its sign may be the surrogate's error


def carry_over(study: Study, inputs: Inputs, **settings: Any) -> Study:
    """A study of other inputs, which starts from the runs of an existing one.

    Runs that the new inputs cannot give are left out, with a warning. The others cost no budget.

    Parameters
    ----------
    study : Study
    inputs : Inputs
        With the same names as the study's.
    **settings
        Arguments of `Study` that are to differ. The `path` is not taken over.

    Returns
    -------
    Study
    """
    if {*checked_inputs(inputs).names, *study.settings.get("over", ())} != {*study.inputs.names}:
        raise InputError(f"carry_over needs Inputs with the names {', '.join(study.inputs.names)}.")
    continued = type(study)(inputs, **{**study.settings, **settings})
    continued.declare(limits=study.declared_limits or None)
    if continued.runs:  # its store has them already
        return continued
    columns, points, objections = [*map(study.inputs.names.index, continued.inputs.names)], {}, []
    valued = [run for run in study.runs if run.y and not run.failed]
    for run in valued:
        try:
            continued.inputs.to_standard(x := np.take(run.x, columns))
            points[run] = x
        except InputError as error:
            objections.append(f"In run {run.id}, {error}".replace(" in row 0", ""))
    if objections:
        warnings.warn(
            f"{len(objections)} of the {len(valued)} runs cannot occur under the new inputs, "
            f"and are left out.\n{objections[0]}",
            stacklevel=2,
        )
    width = max((len(run.y) for run in points), default=1)
    for model, group in itertools.groupby(points, key=lambda run: run.model):
        runs = list(group)
        responses = [run.responses or run.y[0] for run in runs]
        y = responses if study.reading else search.values_of(runs, width)
        continued.declare(model=model or None)
        continued.tell([points[run] for run in runs], y, outputs=[run.outputs for run in runs])
    continued.declare(model=study.declared_model or None)
    return continued


def partial_factors(
    study: Study,
    characteristic: Mapping[str, Any],
    *,
    level: Any = None,
    what_if: Inputs | None = None,
    limit_state: str | None = None,
    beta: float | None = None,
) -> dict[str, dict[str, float]]:
    """Partial factors, which lead from characteristic values to the design point.

    Parameters
    ----------
    study : Study
    characteristic : mapping
        By the name of an input, a value in its own units or a fractile such as ``"5 %"``. A
        low fractile marks a resistance, and a high one a load. ``{"load": "37 %"}`` or
        ``{"resistance": 210}`` says which it is.
    level : optional
        One of the study's `levels`, or "target_pf", whose design point is to be used.
    what_if : Inputs, optional
        Other distributions under which to find the design point.
    limit_state : str, optional
        By default the one that governs.
    beta : float, optional
        The design point is moved along its direction to this distance. By default that is
        the required beta, if there is one.

    Returns
    -------
    dict
        For each input its `characteristic` and `design` value, its `alpha`, and its
        `factor`. That is characteristic over design value for a resistance, and the reverse
        for a load. It is NaN until a failure is known.
    """
    if not isinstance(characteristic, Mapping):
        raise InputError(f"Characteristic values are a mapping by name, not {characteristic!r}.")
    if not isinstance(study, Study):
        raise InputError("Partial factors need a Study. For a design, make one of its inputs_at().")
    inputs, table = what_if or study.stated_inputs, {}
    result = study.result() if what_if is None else study.what_if(what_if)
    if not isinstance(result, Result):
        raise InputError(
            "A curve has no one design point. Fix its quantity in the inputs of what_if."
        )
    if level is not None:
        known = {**result.levels, **({"target_pf": result.at_target} if result.at_target else {})}
        if level not in known:
            raise InputError.unknown("level", level, map(str, known))
        result = attrs.evolve(known[level], case=result.case)
    elif limit_state is None:
        result = result.governing()[1]
    elif limit_state in result.limit_states:
        result = result.limit_states[limit_state]
    elif result.history:
        raise InputError.unknown("limit state", limit_state, result.limit_states)
    if result.case:
        inputs = inputs.replacing(study.settings["cases"][result.case])
    design_point = _design_values(inputs, result, result.required_beta if beta is None else beta)
    for name, given in characteristic.items():
        role = None
        if isinstance(given, Mapping) and list(given) in (["load"], ["resistance"]):
            [(role, given)] = given.items()
        value, score = _value_and_score(inputs, name, given)
        design = design_point.get(name, math.nan)
        alpha = result.sensitivities.get(name, {}).get("alpha", math.nan)
        pull = alpha
        if result.design_points and math.isnan(alpha):  # as for a point of a field
            pull = -inputs.marginals[name].to_score(np.array([design]))[0]
        # A nominal value or a middling fractile suits either kind, so there a clear alpha decides.
        is_in_a_tail = isinstance(given, str) and abs(score) > _TAIL
        low_is_worse = pull > 0 if abs(pull) > _CLEAR_ALPHA and not is_in_a_tail else score <= 0
        # A load that is written with a minus sign is worse the lower it is.
        is_resistance = role == "resistance" if role else low_is_worse == (value > 0)
        above, below = (value, design) if is_resistance else (design, value)
        factor = above / below if above * below > 0 else math.nan
        table[name] = {"characteristic": value, "design": design, "alpha": alpha, "factor": factor}
    return table


def _design_values(inputs: Inputs, result: Result, beta: float | None) -> Mapping[str, float]:
    """u = -alpha beta (EN 1990, annex C). After observations, it starts at their median."""
    if beta is None or not result.design_points:
        return next(iter(result.design_points), {})
    u = inputs.to_standard([*result.design_points[0].values()], nearest=True)
    centre, distance = np.zeros(len(u)), math.copysign(float(np.linalg.norm(u)), result.beta)
    if result.posterior:
        middle = medians(inputs, inputs.names)
        middle |= {name: after.quantile(0.5) for name, after in result.posterior.items()}
        centre, distance = inputs.to_standard([*middle.values()], nearest=True), result.beta
    x = inputs.to_physical(centre + (u - centre) * checked_beta(beta) / (distance or 1e-9))
    return dict(zip(inputs.names, x.tolist(), strict=True))


def _value_and_score(inputs: Inputs, name: str, given: object) -> tuple[float, float]:
    if name not in inputs.marginals:
        raise InputError.unknown("random input", name, inputs.marginals)
    marginal = inputs.marginals[name]
    percent = re.fullmatch(r"\s*(\d*\.?\d+)\s*%\s*", given) if isinstance(given, str) else None
    if percent and 0 < float(percent[1]) < 100:
        score = special.ndtri(float(percent[1]) / 100)
        return float(marginal.from_score(np.array([score]))[0]), score
    if isinstance(given, bool) or not isinstance(given, numbers.Real) or not math.isfinite(given):
        raise InputError(
            f'The characteristic value of {name!r} must be a number or a fractile such as "5 %", '
            f'alone or as in {{"load": 6.5}} or {{"resistance": "5 %"}}, not {given!r}.'
        )
    score = float(marginal.to_score(np.clip([float(given)], *marginal.support))[0])
    if 0 < float(given) < 1 and not abs(score) < _UNHEARD_OF:
        raise InputError(
            f'{name!r} is never near {given!r}. For a fractile, write "{100 * float(given):g} %".'
        )
    return float(given), score
