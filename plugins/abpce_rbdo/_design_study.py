"""Design optimisation as an ask/tell loop, and as one call."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from abpce_core import Array, Inputs, Run, Status, failing_streak
from abpce_rbdo._failed_runs import FailedRunsAt
from abpce_rbdo._loop import SpanLoop
from abpce_rbdo._optimiser import Optimiser
from abpce_rbdo._optimum import Optimum
from abpce_rbdo._space import Design, SideConstraint, Space, targets_of
from abpce_rbdo._surrogates import Points, Surrogates
from abpce_rbdo._verification import Verification

_MESSAGES = {
    "running": "The design is provisional: the search is not finished.",
    "converged": "The targets are met, and runs at this design bear the surrogates out.",
    "infeasible": "No design was found that meets the targets and the side constraints. This one "
    "comes nearest: widen the bounds or lower the targets.",
    "budget_exhausted": "The budget ended before the design was confirmed. Rely on beta_bounds, "
    "and raise max_evaluations to go on.",
    "solver_failing": "The latest runs all failed, or failed runs hide part of the answer. "
    "Mend the model and release them; or, if they are collapses, tell -inf for them.",
}


class DesignStudy(SpanLoop[Optimum]):
    """Finds the cheapest design that meets the targets, through `ask` and `tell` as a `Study` does.

    Parameters
    ----------
    cost : function
        Of a design, which is a dict of the design variables.
    inputs : function
        Gives a design's `Inputs`. A deterministic design variable enters them as a constant.
    bounds : mapping
        Each design variable's (lower, upper).
    beta, pf : number, or one for each limit state
        The target, in either form.
    constraints : list of functions
        Of a design; each is at least 0 where it holds.
    **options
        `method` (here "pck" by default), `surrogate`, `batch_size`, `max_evaluations`, `seed` and
        `path`, as for a `Study`; and `tolerance` (0.05), the width allowed for `beta_bounds`.
    """

    def __init__(
        self,
        *,
        cost: Callable[[Design], float],
        inputs: Callable[[Design], Inputs],
        bounds: Mapping[str, tuple[float, float]],
        beta: ArrayLike | None = None,
        pf: ArrayLike | None = None,
        constraints: Sequence[SideConstraint] | SideConstraint = (),
        **options: Any,
    ) -> None:
        sides = [constraints] if callable(constraints) else list(constraints)
        space = Space(inputs, bounds, sides, targets_of(beta, pf))
        float(cost(space.design(space.survey[0])))  # a faulty cost shows before any run is made
        super().__init__(space, **options)
        self._cost = cost

    def _assess(self, told: Sequence[Run], records: Sequence[Mapping[str, Any]]) -> "_Progress":
        surrogates = Surrogates(self._setup, told)
        earlier = [r for r in records if "design" in r and r["n_evaluations"] < len(told)]
        names = [f"{lim.output} {lim.side} {lim.value:g}" for lim in self.declared_limits]
        return _Progress(surrogates, Optimiser(surrogates, self._cost), earlier, self.ranges, names)

    def inputs_at(self, design: Design) -> Inputs:
        """The inputs of one design. `inputs` itself spans those of all designs."""
        space = self._setup.space
        values = np.array([design[name] for name in space.names])
        return space.inputs_at((values - space.lower) / (space.upper - space.lower))


def minimize(
    cost: Callable[[Design], float],
    limit_state: Callable[..., Any],
    inputs: Callable[[Design], Inputs],
    bounds: Mapping[str, tuple[float, float]],
    beta: ArrayLike | None = None,
    *,
    progress: bool | None = None,
    **options: Any,
) -> Optimum:
    """Run a `DesignStudy` around `limit_state`, a model as for `Study.run`."""
    study = DesignStudy(cost=cost, inputs=inputs, bounds=bounds, beta=beta, **options)
    return study.run(limit_state, progress=progress)


@attrs.frozen(eq=False)
class _Progress:
    _surrogates: Surrogates
    _optimiser: Optimiser
    _earlier: Sequence[Mapping[str, Any]]  # the records of earlier iterations
    _ranges: Mapping[str, tuple[float, float]]
    _names: Sequence[str]  # of the limit states, if they have any

    @functools.cached_property
    def _optimum(self) -> tuple[Verification, Array]:
        """The best design, and the offsets that correct the quick betas there."""
        optimiser, offsets = self._optimiser, np.zeros(len(self._surrogates.targets))
        starts = [optimiser.promising_start()]
        for record in self._earlier[-1:]:
            starts.append(np.array(record["design"]))
            offsets = np.array(record["offsets"])
        for _ in range(4):
            design = optimiser.best_of(starts, offsets)
            found = Verification(self._surrogates, design, optimiser.shortfall(design, offsets))
            betas = np.array([column.beta for column in found.columns])
            near = betas < self._surrogates.targets + 1
            before, offsets = offsets, np.where(near, betas - optimiser.betas(design), 0.0)
            if np.abs(offsets - before).max() < 0.005 or found.doubts.max() > 2:
                break
            starts = [design]
        return found, offsets

    @functools.cached_property
    def _feasible(self) -> bool:
        found, _ = self._optimum
        return not found.shortfall and not self._optimiser.breach(found.design)

    def _last_checks(self, pending: Array) -> tuple[Array, int]:
        """Once beta is settled: a rival design's run, probes, or runs beside failed ones.

        The number says how many of them are probes.
        """
        found, _ = self._optimum
        if len(rival := self._optimiser.rival(found.design, self._feasible)) or not self._feasible:
            return rival, 0
        probes = found.probes(pending)
        return (probes, len(probes)) if len(probes) else (self._failed_runs.follow_up(pending), 0)

    @functools.cached_property
    def _failed_runs(self) -> FailedRunsAt:
        return FailedRunsAt(self._optimum[0])

    @functools.cached_property
    def _status(self) -> str:
        surrogates = self._surrogates
        if surrogates.ready and (found := self._optimum[0]).settled:
            margin = min(column.beta - column.level for column in found.columns)
            no_pending = np.empty((0, surrogates.setup.space.span.dimension))
            reached = margin > -surrogates.setup.tolerance / 2 or not self._feasible
            if reached and not len(self._last_checks(no_pending)[0]):
                status = self._failed_runs.status if self._feasible else "infeasible"
                if status != Status.RUNNING:
                    return status
        if failing_streak(surrogates.told):
            return Status.SOLVER_FAILING
        return Status.BUDGET_EXHAUSTED if surrogates.spent else Status.RUNNING

    @property
    def done(self) -> bool:
        return self._status != Status.RUNNING

    @property
    def missing(self) -> int:
        return self._surrogates.missing

    @property
    def record(self) -> dict[str, Any] | None:
        if not self._surrogates.ready:
            return None
        found, offsets = self._optimum
        count = len(self._surrogates.told)
        return {
            "n_evaluations": count,
            "design": found.design.tolist(),
            "offsets": offsets.tolist(),
            "beta": [column.beta for column in found.columns],
        }

    def next_points(self, k: int, pending: Array) -> Points:
        if not self._surrogates.ready:
            return self._surrogates.hand_out(np.empty((0, len(self._ranges))), 0, k, pending)
        found, _ = self._optimum
        return found.next_points(k, pending, *(self._last_checks(pending) if found.settled else ()))

    @property
    def summary(self) -> str:
        if not self._surrogates.ready:
            return "initial design"
        found, _ = self._optimum
        lowest = min(column.beta for column in found.columns)
        return f"cost {self._optimiser.cost(found.design):.6g}   lowest beta {lowest:.3f}"

    @property
    def result(self) -> Optimum:
        surrogates, status = self._surrogates, str(self._status)
        design, cost, table = {}, math.nan, np.full((1, 3), np.nan)
        if surrogates.ready:
            found, _ = self._optimum
            design, cost = (
                surrogates.setup.space.design(found.design),
                self._optimiser.cost(found.design),
            )
            table = np.array([(column.beta, *column.bounds) for column in found.columns])
        beta, bounds = (
            (table[:, 0], table[:, 1:]) if len(table) > 1 else (float(table[0, 0]), table[0, 1:])
        )
        count, message = len(surrogates.told), _MESSAGES[status]
        if failed := count - len(surrogates.good):
            message += f" {failed} runs failed."
        further = (self._limit_states(), self._history()) if surrogates.ready else ()
        return Optimum(
            design, cost, beta, bounds, status, message, count, failed, self._ranges, *further
        )

    def _limit_states(self) -> tuple[dict[str, Any], ...]:
        found, _ = self._optimum
        return tuple(
            {
                "name": self._names[index] if self._names else f"output {index + 1}",
                "target": float(target),
                "beta": column.beta,
                "interval": column.bounds,
                "active": bool(column.beta - target < 0.05),
                "price": math.nan,
            }
            for index, (column, target) in enumerate(
                zip(found.columns, self._surrogates.targets, strict=True)
            )
        )

    def _history(self) -> tuple[dict[str, Any], ...]:
        space = self._surrogates.setup.space
        return tuple(
            {
                "n_evaluations": record["n_evaluations"],
                "design": space.design(np.array(record["design"])),
                "cost": self._optimiser.cost(np.array(record["design"])),
                "beta": tuple(record.get("beta", ())),
            }
            for record in [*self._earlier, self.record or {}]
        )
