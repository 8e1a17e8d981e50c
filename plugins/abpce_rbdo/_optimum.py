"""What a design optimisation reports."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Printable
from abpce_rbdo._choice import in_words
from abpce_rbdo._solution import ACTIVE, Solution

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


@attrs.frozen(eq=False)
class Optimum(Printable):
    """The best design so far. Before the first fit `design` is empty and the numbers are NaN.

    Attributes
    ----------
    design, cost : mapping, float
        The value of each design variable, and the cost there.
    beta : float, or array (C,) for several limit states
    beta_bounds : array (2,) or (C, 2)
        The 95 % range of each beta over the replicates.
    status : str
        As for a study, but never `no_failure_found`; or `infeasible`: no design within the bounds
        meets the targets, and `design` is the one that comes nearest.
    message, n_evaluations, n_failed
        As for a study.
    ranges : mapping
        For each input, the lowest and highest value at which the model may be run.
    limit_states : tuple of mappings
        Each has its `name`, `target`, `beta` and `interval`, whether it is `active`, and its
        `price`: how fast the least cost rises with its target.
    history : tuple of mappings
        For each iteration, its `n_evaluations`, `design`, `cost` and `beta`.
    """

    design: Mapping[str, Any]
    cost: float
    beta: float | Array
    beta_bounds: Array
    status: str
    message: str
    n_evaluations: int
    n_failed: int
    ranges: Mapping[str, tuple[float, float]] = attrs.field(repr=False)
    limit_states: tuple[Mapping[str, Any], ...] = attrs.field(default=(), repr=False)
    history: tuple[Mapping[str, Any], ...] = attrs.field(default=(), repr=False)

    def rows(self) -> list[tuple[str, str]]:
        rows = [("status", self.status), ("cost", f"{self.cost:.6g}")]
        rows += [(name, in_words(value)) for name, value in self.design.items()]
        for state in self.limit_states:
            low, high = state["interval"]
            text = f"{state['beta']:.3f} ({low:.3f} to {high:.3f}), target {state['target']:.3g}"
            if state["active"] and math.isfinite(state["price"]):
                text += f", active: 0.1 more costs {state['price'] / 10:.3g}"
            rows.append((f"beta of {state['name']}", text))
        return [*rows, ("model runs", f"{self.n_evaluations} ({self.n_failed} failed)")]


def limit_states(found: Solution, names: Sequence[str]) -> tuple[dict[str, Any], ...]:
    verified = found.verification
    table = [verified.surrogates.targets, verified.betas, verified.bounds, found.prices()]
    return tuple(
        {
            "name": names[index] if names else f"output {index + 1}",
            "target": target,
            "beta": beta,
            "interval": (low - _LINE_ERROR, high + _LINE_ERROR),
            "active": beta - target < ACTIVE,
            "price": price,
        }
        for index, (target, beta, low, high, price) in enumerate(np.column_stack(table).tolist())
    )


def message(
    status: str, found: Solution | None, states: Sequence[Mapping[str, Any]], failed: int
) -> str:
    sentences = [_VERDICTS[status]]
    if found and status == "infeasible":
        if found.breach:
            sentences.append("The side constraints cannot all hold within the bounds.")
        misses = [state["target"] - state["beta"] for state in states]
        sentences += [
            f"In the way is {state['name']}, with beta {state['beta']:.2f} for a target of "
            f"{state['target']:.3g}."
            for state, miss in zip(states, misses, strict=True)
            if miss > max(0.9 * max(misses) - ACTIVE, ACTIVE / 5)
        ]
    fits = found.margins.surrogates.fit.fits if found else ()
    if errors := [fit.noise for fit in fits if fit.noise]:
        std, step = max(each.std for each in errors), max(each.step for each in errors)
        sizes = [f"steps of {step:.3g}"] * bool(step)
        sizes += [f"a standard deviation of {std:.2g}"] * bool(std)
        sentences.append(f"The values have noise: {' and '.join(sizes)}. beta includes it.")
    sentences += [f"{failed} runs failed."] if failed else []
    sentences += [_REMEDIES[status]] if status in _REMEDIES else []
    return "\n".join(sentences)
