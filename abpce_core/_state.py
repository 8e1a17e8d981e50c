"""The loop of active learning, whatever its goal: when to stop, and which points to run next.

Section numbers are those of the paper by Marelli and Sudret.
"""

import abc
from collections.abc import Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from abpce_core._plugins import Goal, Proposal, Status, contracts
from abpce_core._runs import Event, Run, allowed, failing_streak, points_of
from abpce_core._support import Array, lazy
from abpce_core.search import FEWEST_RUNS

_Result = TypeVar("_Result", covariant=True)


class State(abc.ABC, Generic[_Result]):
    """What follows from the runs told so far. Each step is computed when it is first needed.

    A subclass for each goal fits a surrogate, estimates on it, and reports.
    """

    def __init__(self, goal: Goal, runs: Sequence[Run], records: Sequence[Event]) -> None:
        self.goal, self.runs, self.records = goal, tuple(runs), records
        self.budget = allowed(goal.budget, runs)
        self.is_spent = len(runs) >= self.budget
        self.n_failed = sum(run.failed for run in runs)
        self.n_fitted = len(runs) - self.n_failed
        self.initial_size = min(goal.initial_size, self.budget)
        self.missing = self.initial_size - self.n_fitted
        self.no_points = np.empty((0, goal.inputs.dimension))
        self._proposals: dict[object, Proposal] = {}

    # The initial design (section 2.3.1)

    @property
    def is_ready(self) -> bool:
        """Whether there are runs enough to fit."""
        return self.n_fitted >= FEWEST_RUNS and (self.missing <= 0 or self.is_spent)

    @abc.abstractmethod
    def space_filling(self, k: int, known: Array) -> Array:
        """The next k points of the initial design, and of further designs like it."""

    # Stop (section 2.3.3)

    @property
    @abc.abstractmethod
    def is_met(self) -> bool:
        """Whether the estimate is good enough."""

    @lazy
    def status(self) -> Status:
        return self.find_status()

    def find_status(self) -> Status:
        proposals = (self.proposal(each, self.no_points, 1) for each in self.learning_functions)
        if self.is_ready and self.is_met and not any(each.required for each in proposals):
            return Status.CONVERGED
        if failing_streak(self.runs):
            return Status.SOLVER_FAILING
        return Status.BUDGET_EXHAUSTED if self.is_spent else Status.RUNNING

    @property
    def done(self) -> bool:
        return self.status is not Status.RUNNING

    # Learn (sections 2.3.4 and 2.3.5)

    @property
    def learning_functions(self) -> Sequence[object]:
        """Those that may propose points of their own, the most urgent first."""
        return [self.goal.method.learning]

    def proposal(self, learning: object, pending: Array, k: int) -> Proposal:
        key = id(learning), pending.tobytes(), k
        if key not in self._proposals:
            self._proposals[key] = contracts.checked_proposal(learning, self, pending, k)
        return self._proposals[key]

    @abc.abstractmethod
    def best_candidates(self, k: int, pending: Array) -> Array:
        """Up to k points, by the scores of the learning function."""

    def notes(self, u: Array) -> list[Event]:
        """What to keep with each of these points when it is asked for."""
        return [{} for _ in u]

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Event]]:
        """k points and their notes: proposed ones, the best candidates, and else any others."""
        chosen = repeats = self.no_points
        notes: list[Event] = []
        if self.is_ready:
            reasons: list[Mapping[str, Any]] = []
            for learning in self.learning_functions:
                room = k - len(chosen) - len(repeats)
                proposal = self.proposal(learning, np.vstack([pending, chosen]), room)
                u = proposal.u[:room]
                if proposal.repeats:
                    repeats = np.vstack([repeats, u])
                else:
                    chosen, reasons = np.vstack([u, chosen]), [proposal.note] * len(u) + reasons
            if room := k - len(chosen) - len(repeats):
                best = self.best_candidates(room, np.vstack([pending, chosen]))
                chosen = np.vstack([chosen, best])
            notes = self.notes(chosen)
            for note, reason in zip(notes, reasons, strict=False):
                note.update(reason)
        known = np.vstack([points_of(self.runs, chosen.shape[1]), pending, chosen])
        rest = self.space_filling(k - len(chosen) - len(repeats), known)
        return np.vstack([chosen, rest, repeats]), notes + [{}] * (len(rest) + len(repeats))

    # Report

    @property
    def record(self) -> Event | None:
        """JSON data to keep when points are asked for. Later states find it in `records`."""
        return None

    @property
    @abc.abstractmethod
    def result(self) -> _Result: ...
