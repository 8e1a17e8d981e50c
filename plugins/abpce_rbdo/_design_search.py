"""Where a design search stands after the runs told so far."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Iteration, Proposal, Run, Status
from abpce_methods.api import outlook
from abpce_rbdo._failed_runs import FailedRunsAt
from abpce_rbdo._objective import Objective
from abpce_rbdo._optimiser import Optimiser
from abpce_rbdo._optimum import Optimum
from abpce_rbdo._rivals import Survey, is_clearly_cheaper, neighbouring_rival
from abpce_rbdo._solution import Solution
from abpce_rbdo._state import SpanSearch
from abpce_rbdo._summary import limit_states, message
from abpce_rbdo._surrogates import DesignGoal, Surrogates
from abpce_rbdo._verification import Verification

_EXPLORATIONS = 12  # enough for two design variables; with many, no bearable number is
_SAME_PLACE = 0.02  # of the bounds' width
_PATIENCE, _PATIENCE_FOR_EACH_INPUT = 20, 5  # runs, about what it takes to settle a design


class DesignSearch(SpanSearch[Optimum]):
    def __init__(
        self,
        goal: DesignGoal,
        runs: Sequence[Run],
        records: Sequence[dict[str, Any]],
        objective: Objective,
        names: Sequence[str],  # of the limit states, if they have any
    ) -> None:
        earlier = [
            each for each in records if "design" in each and each["n_evaluations"] < len(runs)
        ]
        super().__init__(goal, runs, earlier)
        centre = np.array(earlier[-1]["design"]) if earlier else None
        self._surrogates = Surrogates(goal, runs, centre)
        self._objective, self._names = objective, names
        self._no_runs = np.empty((0, len(goal.inputs.names)))  # as physical points

    @functools.cached_property
    def _survey(self) -> Survey:
        return Survey(self._objective, self._surrogates.everywhere)

    @functools.cached_property
    def _quick(self) -> Solution:
        """From the last design and, while one fit serves all designs, from the survey's best."""
        surrogates, last = self._surrogates, [{}, *self.records][-1]
        offsets = np.array(last.get("offsets", ()))
        if len(offsets) != len(surrogates.targets):
            offsets = np.zeros(len(surrogates.targets))
        starts = [np.array(last["design"])] if last else []
        starts += [self._survey.promising_start()] if surrogates.near.is_everything else []
        optimiser = Optimiser(self._objective, surrogates, offsets)
        return Solution.of(optimiser, starts, thorough=last.get("thorough", False))

    def _beats_the_present(self, design: Array) -> bool:
        here, cost = self._quick, self._objective.cost(design)
        is_apart = np.abs(design - here.design).max() > _SAME_PLACE
        cheaper = is_clearly_cheaper(self._objective, cost, here.candidate.cost)
        return bool(is_apart and (cheaper or not here.is_feasible))

    def _from(self, start: Array, surrogates: Surrogates) -> Solution | None:
        optimiser = Optimiser(self._objective, surrogates, np.zeros(len(surrogates.targets)))
        there = Solution.of(optimiser, [start], thorough=False)
        return there if there.is_feasible and self._beats_the_present(there.design) else None

    @functools.cached_property
    def _unbeaten(self) -> Array | None:
        """The best settled design, once the search for a better one has gone on too long.

        Where g has poles, the fit to all runs never stops promising cheaper designs.
        """
        settled = [record for record in self.records if record.get("settled")]
        costs = [self._objective.cost(np.array(record["design"])) for record in settled]
        rivalled = (is_clearly_cheaper(self._objective, min(costs), cost) for cost in costs)
        best = [record for record, beaten in zip(settled, rivalled, strict=True) if not beaten]
        patience = _PATIENCE + _PATIENCE_FOR_EACH_INPUT * self.no_points.shape[1]
        is_over = best and len(self._surrogates.told) - best[0]["n_evaluations"] > patience
        return np.array(best[-1]["design"]) if is_over else None

    @functools.cached_property
    def _way_back(self) -> Solution | None:
        """To that design, unless the search is there, or the runs since have spoilt it."""
        best, surrogates = self._unbeaten, self._surrogates
        if best is None or np.abs(best - self._quick.design).max() <= _SAME_PLACE:
            return None
        around = attrs.evolve(surrogates, centre=best)
        optimiser = Optimiser(self._objective, around, np.zeros(len(surrogates.targets)))
        there = Solution.of(optimiser, [best], thorough=False)
        return there if there.is_feasible else None

    @functools.cached_property
    def _elsewhere(self) -> Solution | None:
        """A better design: one that was settled before, or that the fit to all runs knows of."""
        surrogates, visited = self._surrogates, [np.array(r["design"]) for r in self.records]
        settled = [np.array(r["design"]) for r in self.records if r.get("settled")]
        best = min(filter(self._beats_the_present, settled), key=self._objective.cost, default=None)
        if best is not None and (there := self._from(best, attrs.evolve(surrogates, centre=best))):
            return there
        if surrogates.everywhere is surrogates:
            return None
        there = self._from(self._survey.promising_start(), surrogates.everywhere)
        # Where the search has been, the runs nearby knew better and sent it away.
        is_new = there and all(np.abs(there.design - d).max() > _SAME_PLACE for d in visited)
        return there if is_new else None

    @functools.cached_property
    def _exploration(self) -> Array:
        explored = {record["n_evaluations"] for record in self.records if record.get("explores")}
        if len(explored) >= _EXPLORATIONS:
            return self._no_runs
        return self._survey.unexplored(self._quick.candidate)

    @functools.cached_property
    def _rival(self) -> Array:
        found = self._quick
        if self._unbeaten is not None:
            return self._no_runs
        if len(self._exploration):
            return self._exploration
        x = self._survey.rival(found.candidate, found.optimiser.offsets)
        return (
            x
            if len(x) or not found.is_feasible
            else neighbouring_rival(found.optimiser, found.candidate)
        )

    @functools.cached_property
    def _solution(self) -> Solution:
        """The costly checks come last, when nothing else stands in the way."""
        found = self._way_back or self._quick
        if not found.is_settled:
            return found
        if self._unbeaten is None and self._elsewhere:
            return self._elsewhere
        if (
            found.verification.thorough
            or len(self._rival)
            or len(self._probes(found, self.no_points))
        ):
            return found
        return Solution.of(found.optimiser, [found.design], thorough=True)

    def _probes(self, found: Solution, pending: Array) -> Array:
        return found.verification.probes(pending) if found.is_feasible else self._rival[:0]

    @functools.cached_property
    def _failed_runs(self) -> FailedRunsAt:
        return FailedRunsAt(self._solution.verification)

    @property
    def verification(self) -> Verification:
        return self._solution.verification

    @property
    def is_met(self) -> bool:
        if not (self._solution.is_settled and self.verification.thorough):
            return False
        watched = self.verification.active if self.goal.has_own_criterion else []
        return all(self.goal.method.stopping.is_met(self._history_of(n)) for n in watched)

    def _history_of(self, column: int) -> list[Iteration]:
        """Of one limit state's Pf, at the design of each iteration."""
        history = []
        for record in (each for each in [*self.records, self.record or {}] if "bounds" in each):
            pf, *ends = special.ndtr(-np.array([record["beta"][column], *record["bounds"][column]]))
            bounds = min(ends), max(ends)
            history.append(Iteration(record["n_evaluations"], 0, pf, 0.0, bounds, bounds, bounds))
        return history

    @property
    def learning_functions(self) -> Sequence[object]:
        return [self, *super().learning_functions]

    def propose(self, state: object, pending: Array, k: int) -> Proposal:
        """Once beta is settled: a rival design's run, probes, or runs beside failed ones."""
        found, new_points = self._solution, self._surrogates.new_points
        if not found.is_settled:
            return Proposal(pending[:0])
        if len(self._rival) or not found.is_feasible:
            return Proposal(new_points(self._rival, pending), required=len(self._rival) > 0)
        if len(probes := self._probes(found, pending)):
            return Proposal(new_points(probes, pending), required=True, note={"probe": True})
        x = self._failed_runs.telling_runs(pending)
        is_in_doubt = self._failed_runs.leave_doubt and not self._failed_runs.are_beyond_repair
        return Proposal(new_points(x, pending), required=len(x) > 0 or is_in_doubt)

    def find_status(self) -> Status:
        status = super().find_status()
        is_accepted = status is Status.CONVERGED and self._solution.is_feasible
        is_hidden = is_accepted and self._failed_runs.are_beyond_repair
        return Status.SOLVER_FAILING if is_hidden else status

    @property
    def record(self) -> dict[str, Any] | None:
        if not self.is_ready:
            return None
        found, columns = self._solution, self._solution.verification.columns
        return {
            "n_evaluations": len(self._surrogates.told),
            "design": found.design.tolist(),
            "offsets": found.optimiser.offsets.tolist(),
            "beta": [column.beta for column in columns],
            "bounds": [column.bounds for column in columns],
            "settled": found.is_feasible and found.is_settled,
            "explores": found.is_settled and len(self._exploration) > 0,
            "thorough": any(c.overruled for c in columns)
            and not self._surrogates.goal.is_one_system,
        }

    @property
    def summary(self) -> str:
        if not self.is_ready:
            return "initial design" + outlook(self)
        lowest = min(column.beta for column in self._solution.verification.columns)
        return f"cost {self._solution.candidate.cost:.6g}   lowest beta {lowest:.3f}{outlook(self)}"

    @property
    def result(self) -> Optimum:
        is_infeasible = self.status is Status.CONVERGED and not self._solution.is_feasible
        status = "infeasible" if is_infeasible else str(self.status)
        counts, space = (len(self.runs), self.n_failed), self.goal.space
        if not self.is_ready:
            unknown = {}, math.nan, math.nan, np.full(2, np.nan)  # type: ignore[var-annotated]
            return Optimum(
                *unknown, status, message(status, None, (), counts[1]), *counts, space.ranges
            )
        found = self._solution
        states = limit_states(found, self._names)
        columns = found.verification.columns
        betas, bounds = np.array([c.beta for c in columns]), np.array([c.bounds for c in columns])
        history = tuple(
            {
                "n_evaluations": record["n_evaluations"],
                "design": space.design(np.array(record["design"])),
                "cost": self._objective.cost(np.array(record["design"])),
                "beta": tuple(record.get("beta", ())),
            }
            for record in [*self.records, self.record or {}]
        )
        return Optimum(
            space.design(found.design),
            found.candidate.cost,
            betas if len(states) > 1 else float(betas[0]),
            bounds if len(states) > 1 else bounds[0],
            status,
            "\n".join([message(status, found, states, counts[1]), *map(str, self.goal.given)]),
            *counts,
            space.ranges,
            states,
            history,
        )
