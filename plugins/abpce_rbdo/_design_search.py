"""Where a design search stands after the runs told so far."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from abpce_core import Array, Iteration, Proposal, Run, Status, lazy
from abpce_methods.api import Readings, outlook
from abpce_rbdo._failed_runs import analysis_of
from abpce_rbdo._loop import SpanSearch
from abpce_rbdo._optimum import Optimum, limit_states, message
from abpce_rbdo._rivals import Survey, beats, is_clearly_cheaper, neighbouring_rival
from abpce_rbdo._solution import Solution, solve
from abpce_rbdo._surrogates import DesignGoal, Surrogates
from abpce_rbdo._verification import DECISIVE, Verification

_EXPLORATIONS = 12  # enough for two design variables; with many, no bearable number is
_SAME_PLACE = 0.02  # of the bounds' width
_PATIENCE, _PATIENCE_FOR_EACH_INPUT = 20, 5  # runs, about what it takes to settle a design


def _are_apart(design: Array, other: Array) -> bool:
    return np.abs(design - other).max() > _SAME_PLACE


class DesignSearch(SpanSearch[Optimum]):
    def __init__(
        self,
        goal: DesignGoal,
        runs: Sequence[Run],
        records: Sequence[dict[str, Any]],
        names: Sequence[str],  # of the limit states, if they have any
    ) -> None:
        earlier = [
            each | {"design": np.array(each["design"])}
            for each in records
            if "design" in each and each["n_evaluations"] < len(runs)
        ]
        super().__init__(goal, runs, earlier)
        self._space, self._names = goal.space, names
        self._last: dict[str, Any] = earlier[-1] if earlier else {}
        self._settled = [each for each in earlier if each.get("settled")]

    # The design in hand

    @lazy
    def _surrogates(self) -> Surrogates:
        return Surrogates(self.goal, self.runs, self._last.get("design"))

    @lazy
    def _survey(self) -> Survey:
        """On the fit to all runs."""
        near = self._surrogates
        return Survey(near if near.near.is_everything else Surrogates(self.goal, self.runs))

    @lazy
    def _quick(self) -> Solution:
        """From the last design and, while one fit serves all designs, from the survey's best."""
        last = self._last
        starts = [last["design"]] if last else []
        starts += [self._survey.promising] if self._surrogates.near.is_everything else []
        return solve(self._surrogates, starts, last.get("offsets", ()), last.get("thorough", False))

    def _solved_at(self, design: Array) -> Solution:
        return solve(Surrogates(self.goal, self.runs, design), [design])

    def _beats_the_present(self, design: Array) -> bool:
        is_better = beats(self._space, self._space.cost(design), self._quick)
        return bool(is_better and _are_apart(design, self._quick.design))

    @lazy
    def _unbeaten(self) -> Array | None:
        """The best settled design, once the search for a better one has gone on too long.

        Where g has poles, the fit to all runs never stops promising cheaper designs.
        """
        costs = self._space.costs(record["design"] for record in self._settled)
        best = [
            record
            for record, cost in zip(self._settled, costs, strict=True)
            if not is_clearly_cheaper(self._space, min(costs), cost)
        ]
        patience = _PATIENCE + _PATIENCE_FOR_EACH_INPUT * self.goal.inputs.dimension
        is_over = best and len(self.runs) - best[0]["n_evaluations"] > patience
        return best[-1]["design"] if is_over else None

    def _elsewhere(self) -> Solution | None:
        """A better design: one that was settled before, or that the fit to all runs knows of."""
        settled = filter(self._beats_the_present, (record["design"] for record in self._settled))
        if (best := min(settled, key=self._space.cost, default=None)) is not None:
            there = self._solved_at(best)
            if there.is_feasible and self._beats_the_present(there.design):
                return there
        if self._surrogates.near.is_everything:
            return None
        there = solve(self._survey.surrogates, [self._survey.promising])
        # Where the search has been, the runs nearby knew better and sent it away.
        is_new = all(_are_apart(there.design, record["design"]) for record in self.records)
        return (
            there
            if is_new and there.is_feasible and self._beats_the_present(there.design)
            else None
        )

    @lazy
    def _solution(self) -> Solution:
        """The costly checks come last, when nothing else stands in the way."""
        found, best = self._quick, self._unbeaten
        if best is not None and _are_apart(best, found.design):
            back = self._solved_at(best)
            found = back if back.is_feasible else found  # the runs since may have spoilt it
        if not found.is_settled:
            return found
        if best is None and (better := self._elsewhere()):
            return better
        if found.verification.thorough or self._rival is not None:
            return found
        if found.is_feasible and len(found.verification.probes(self.no_points)):
            return found
        return solve(found.margins.surrogates, [found.design], found.margins.offsets, True)

    @property
    def verification(self) -> Verification:
        return self._solution.verification

    # Stop

    @property
    def is_met(self) -> bool:
        if not (self._solution.is_settled and self.verification.thorough):
            return False
        watched = np.flatnonzero(np.abs(self.verification.spare) < DECISIVE).tolist()
        verdicts = (self.goal.method.stopping.is_met(self._history_of(n)) for n in watched)
        return not self.goal.has_own_criterion or all(verdicts)

    def _history_of(self, column: int) -> list[Iteration]:
        """Of one limit state's Pf, at the design of each iteration."""
        history = []
        for record in (each for each in [*self.records, self.record or {}] if "bounds" in each):
            pf, *ends = special.ndtr(-np.append(record["beta"][column], record["bounds"][column]))
            bounds = min(ends), max(ends)
            history.append(Iteration(record["n_evaluations"], 0, pf, 0.0, bounds, bounds, bounds))
        return history

    @lazy
    def _readings(self) -> Readings | None:
        """Of the failed runs at this design, if there are any."""
        found = self.verification
        has_any = any(run.failed for run in found.nearby)
        return Readings(analysis_of(found, found.tightest)) if has_any else None

    def find_status(self) -> Status:
        status = super().find_status()
        is_accepted = status is Status.CONVERGED and self._solution.is_feasible
        is_hidden = is_accepted and self._readings and self._readings.are_beyond_repair
        return Status.SOLVER_FAILING if is_hidden else status

    # Learn

    @lazy
    def _exploration(self) -> Array | None:
        explored = {record["n_evaluations"] for record in self.records if record.get("explores")}
        return self._survey.unexplored(self._quick) if len(explored) < _EXPLORATIONS else None

    @lazy
    def _rival(self) -> Array | None:
        if self._unbeaten is not None:
            return None
        x = self._survey.rival(self._quick) if self._exploration is None else self._exploration
        return neighbouring_rival(self._quick) if x is None and self._quick.is_feasible else x

    @property
    def learning_functions(self) -> Sequence[object]:  # type: ignore[override]
        return [self, *super().learning_functions]

    def propose(self, state: object, pending: Array, k: int) -> Proposal:
        """Once beta is settled: a rival design's run, probes, or runs beside failed ones."""
        found, known, new_points = self.verification, self.known(pending), self._space.new_points
        is_settled = self._solution.is_settled
        if is_settled and self._rival is not None:
            return Proposal(new_points(self._rival[None], known), required=True)
        if not (is_settled and self._solution.is_feasible):
            return Proposal(pending[:0])
        if len(probes := found.probes(pending)):
            return Proposal(new_points(probes, known), required=True, note={"probe": True})
        if not (readings := self._readings):
            return Proposal(pending[:0])
        u = readings.telling_runs(found.pending_here(pending), before_a_stop=True)
        is_in_doubt = readings.leave_doubt and not readings.are_beyond_repair
        x = found.physical(u)
        return Proposal(new_points(x, known), required=len(x) > 0 or is_in_doubt)

    # Report

    @property
    def record(self) -> dict[str, Any] | None:
        if not self.is_ready:
            return None
        found, verification = self._solution, self.verification
        is_overruled = any(column.estimate for column in verification.columns)
        return {
            "n_evaluations": len(self.runs),
            "design": found.design.tolist(),
            "offsets": found.margins.offsets.tolist(),
            "beta": verification.betas.tolist(),
            "bounds": verification.bounds.tolist(),
            "settled": found.is_feasible and found.is_settled,
            "explores": found.is_settled and self._exploration is not None,
            "thorough": is_overruled and not self.goal.is_one_system,
        }

    @property
    def summary(self) -> str:
        if not self.is_ready:
            return "initial design" + outlook(self)
        lowest = self.verification.betas.min()
        return f"cost {self._solution.cost:.6g}   lowest beta {lowest:.3f}{outlook(self)}"

    @property
    def result(self) -> Optimum:
        is_infeasible = self.status is Status.CONVERGED and not self._solution.is_feasible
        status, space = "infeasible" if is_infeasible else str(self.status), self._space
        counts = len(self.runs), self.n_failed, dict(space.ranges)
        if not self.is_ready:
            text = message(status, None, (), self.n_failed)
            return Optimum({}, math.nan, math.nan, np.full(2, np.nan), status, text, *counts)
        found, betas, bounds = self._solution, self.verification.betas, self.verification.bounds
        states = limit_states(found, self._names)
        history = tuple(
            {
                "n_evaluations": record["n_evaluations"],
                "design": space.design(record["design"]),
                "cost": space.cost(record["design"]),
                "beta": tuple(record.get("beta", ())),
            }
            for record in [*self.records, self.record or {}]
        )
        return Optimum(
            space.design(found.design),
            found.cost,
            betas.copy() if len(states) > 1 else betas.item(),
            bounds.squeeze().copy(),
            status,
            "\n".join([message(status, found, states, self.n_failed), *map(str, self.goal.given)]),
            *counts,
            states,
            history,
        )
