"""A search that goes on until the responses to be described are known well enough."""

import contextlib
import functools
from collections.abc import Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Status, failing_streak, lazy, search
from abpce_methods.api import GuardedSearch, Result
from abpce_questions._cases import Cases
from abpce_questions._describing.response import Response, TooFewRuns
from abpce_questions._describing.summary import Summary
from abpce_questions._several import Record, worst

_MOST_RESPONSES = 50  # each takes a fit of its own after every run
_NO_LIMIT = "The study has no limit, so it has no Pf."
_MESSAGES = {
    Status.CONVERGED: "The intervals of {} are narrow.",
    Status.RUNNING: "The intervals of {} are not yet narrow.",
    Status.BUDGET_EXHAUSTED: "The runs ran out before the intervals of {} were narrow.",
    Status.SOLVER_FAILING: "The model fails too often for {} to be described. Mend it.",
}


def checked_names(given: Any) -> tuple[str, ...]:
    names = () if given is None else [given] if isinstance(given, str) else given
    names = tuple(names) if isinstance(names, Iterable) else (names,)
    if len(names) > _MOST_RESPONSES or not all(isinstance(name, str) and name for name in names):
        raise InputError(
            f'describe lists up to {_MOST_RESPONSES} names of responses, as in ["sag"]: {given!r}.'
        )
    return tuple(dict.fromkeys(names))


class Describing:
    """The loop of a study. The search for Pf comes first, since its runs serve responses too."""

    def __init__(self, search: GuardedSearch, names: Sequence[str]) -> None:
        self.search, self._names = search, names
        self._has_limit = getattr(search.goal.reading, "has_limit", True)
        self._cases: dict[str | None, GuardedSearch] = (
            {**search.cases} if isinstance(search, Cases) else {None: search}  # type: ignore[dict-item]
        )
        self.summary_of = functools.cache(self._summary_of)

    def _summary_of(self, name: str, case: str | None) -> Summary:
        if case not in self._cases:
            raise InputError.unknown("case", case, filter(None, self._cases))
        if not self.search.is_ready:
            raise TooFewRuns("There is no surrogate until the initial design has been told.")
        return Summary(Response.of(name, self._cases[case]), self.search.goal.seed)

    def _summaries(self, cases: Iterable[str | None]) -> list[Summary]:
        """None while the runs are too few."""
        with contextlib.suppress(TooFewRuns):
            return [self.summary_of(name, case) for case in cases for name in self._names]
        return []

    @lazy
    def _status(self) -> Status:
        """Of the responses alone."""
        summaries = self._summaries(self._cases)
        if summaries and (self.search.has_run_every_point or all(s.is_narrow for s in summaries)):
            return Status.CONVERGED
        if failing_streak(self.search.runs):
            return Status.SOLVER_FAILING
        is_spent = self.search.is_spent or self.search.has_run_every_point
        return Status.BUDGET_EXHAUSTED if is_spent else Status.RUNNING

    @property
    def _seeks_pf(self) -> bool:
        return self._has_limit and not self.search.done

    @property
    def done(self) -> bool:
        if self._seeks_pf:
            return False
        is_broken = self._has_limit and self.search.status is Status.SOLVER_FAILING
        return not self._names or is_broken or self._status is not Status.RUNNING

    @property
    def missing(self) -> int:
        return self.search.missing

    @property
    def record(self) -> Record | None:
        return self.search.record if self._has_limit else None

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        """The points for a response get no forecast, since they are no test of the limit state."""
        state, own = self.search, self.search.goal.inputs
        if len(state.runs) <= state.initial_size + k:  # a slip in a name shows before the search
            self._summaries(self._cases)
        if self._seeks_pf or not state.is_ready:
            return state.next_points(k, pending)
        told = search.points_of(state.runs, own.dimension)
        u, known = state.no_points, np.vstack([told, pending])
        if summary := next((s for s in self._summaries(self._cases) if not s.is_narrow), None):
            inputs = summary.response.inputs
            # A run that failed is taken as known too, or the search would return to its place.
            taken = np.vstack([told[[run.failed for run in state.runs]], pending])
            taken = inputs.to_standard(own.to_physical(taken), nearest=True)
            rng = search.stream(state.goal.seed, "body search", len(known))
            u = own.to_standard(
                inputs.to_physical(summary.next_points(k, taken, rng)), nearest=True
            )
            u = search.runnable(u, known, state.lattice)
        u = np.vstack([u, state.space_filling(k - len(u), np.vstack([known, u]))])
        return u, [{} for _ in u]

    @property
    def summary(self) -> str:
        """For the line of progress."""
        estimate = self.search.summary if self._has_limit or not self.search.is_ready else ""
        is_describing = self._names and self.search.is_ready and not self._seeks_pf
        return (
            f"{estimate}   describing {', '.join(self._names)}".strip()
            if is_describing
            else estimate
        )

    def added_to(self, result: Result) -> Result:
        """The result of the search for Pf, with the responses and the worse status of the two."""
        if not self._names:
            return result
        described = {s.response.name: s.description for s in self._summaries([result.case])}
        own = Status.RUNNING if self._seeks_pf else self._status
        if own is Status.RUNNING and self.done:
            own = Status.SOLVER_FAILING
        status = worst([own, result.status])
        lines = [_MESSAGES[self._status].format(", ".join(self._names))]
        lines += [f"Pf itself is {result.status}."] * (status is not result.status)
        lines += [line for each in described.values() for line in each.remarks]
        message = "\n".join([result.message, *lines])
        return attrs.evolve(result, status=status, message=message, described=described)

    @property
    def result(self) -> Result:
        """Without the responses."""
        if self._has_limit:
            return self.search.result
        return Result(self._status, _NO_LIMIT, len(self.search.runs), self.search.n_failed)
