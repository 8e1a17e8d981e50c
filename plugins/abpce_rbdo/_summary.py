"""A solution in the user's terms."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abpce_rbdo._optimiser import ACTIVE
from abpce_rbdo._solution import Solution

_VERDICTS = {
    "running": "The design is provisional: the search is not finished.",
    "converged": "The targets are met, and runs at this design confirm the surrogates.",
    "infeasible": "No design was found that meets the targets and the side constraints. This one "
    "comes nearest.",
    "budget_exhausted": "The budget ended before the design was confirmed. Rely on beta_bounds.",
    "solver_failing": "The latest runs all failed, or failed runs hide part of the answer.",
}
_REMEDIES = {
    "infeasible": "To get a design, widen the bounds or lower the targets.",
    "budget_exhausted": "To go on from these runs, raise max_evaluations.",
    "solver_failing": "If they are collapses, tell -inf for them. Otherwise mend the model, and "
    "release them.",
}
_LINE_ERROR = 0.01  # in beta: how far line sampling may differ from the estimator that checks it


def limit_states(found: Solution, names: Sequence[str]) -> tuple[dict[str, Any], ...]:
    columns, targets = found.verification.columns, found.verification.surrogates.targets
    unknown = np.full(len(columns), math.nan)
    prices = found.optimiser.prices(found.candidate) if found.is_feasible else unknown
    return tuple(
        {
            "name": names[index] if names else f"output {index + 1}",
            "target": float(target),
            "beta": column.beta,
            "interval": (column.bounds[0] - _LINE_ERROR, column.bounds[1] + _LINE_ERROR),
            "active": bool(column.beta - target < ACTIVE),
            "price": float(price),
        }
        for index, (column, target, price) in enumerate(zip(columns, targets, prices, strict=True))
    )


def message(
    status: str, found: Solution | None, states: Sequence[Mapping[str, Any]], failed: int
) -> str:
    sentences = [_VERDICTS[status]]
    if found and status == "infeasible":
        if found.candidate.breach:
            sentences.append("The side constraints cannot all hold within the bounds.")
        misses = [state["target"] - state["beta"] for state in states]
        sentences += [
            f"In the way is {state['name']}, with beta {state['beta']:.2f} for a target of "
            f"{state['target']:.3g}."
            for state, miss in zip(states, misses, strict=True)
            if miss > max(0.9 * max(misses) - ACTIVE, ACTIVE / 5)
        ]
    if found and (errors := found.verification.surrogates.errors):
        std, step = max(each.std for each in errors), max(each.step for each in errors)
        sizes = [f"steps of {step:.3g}"] * bool(step)
        sizes += [f"a standard deviation of {std:.2g}"] * bool(std)
        sentences.append(f"The values have noise: {' and '.join(sizes)}. beta includes it.")
    sentences += [f"{failed} runs failed."] if failed else []
    sentences += [_REMEDIES[status]] if status in _REMEDIES else []
    return "\n".join(sentences)
