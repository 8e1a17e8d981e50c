"""What a design optimisation reports."""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from abpce_core import Array, Printable
from abpce_rbdo._choice import in_words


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
