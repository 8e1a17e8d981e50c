"""A search that goes on until the responses to be described are known well enough."""

import contextlib
import functools
from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from abpce_core import Array, InputError, Status, failing_streak, lazy, search
from abpce_methods.api import GuardedSearch, Result
from abpce_questions._describing.response import Response, TooFewRuns
from abpce_questions._describing.summary import Summary
from abpce_questions._events.spaces import Translation
from abpce_questions._results import saying, with_worst_status
from abpce_questions._several import Record

_NO_LIMIT = "The study has no limit, so it has no Pf."
_MESSAGES = {
    Status.CONVERGED: "The intervals of {} are narrow.",
    Status.RUNNING: "The intervals of {} are not yet narrow.",
    Status.BUDGET_EXHAUSTED: "The runs ran out before the intervals of {} were narrow.",
    Status.SOLVER_FAILING: "The model fails too often for {} to be described. Mend it.",
}


class Describing:
    """The loop of a study. The search for Pf comes first, since its runs serve responses too."""

    def __init__(self, search: GuardedSearch, names: Sequence[str], has_limit: bool) -> None:
        self.search, self._names, self._has_limit = search, names, has_limit
        self._cases: dict[str | None, GuardedSearch] = getattr(search, "cases", {None: search})
        self.summary_of, self.missing = functools.cache(self._summary_of), search.missing

    def _summary_of(self, name: str, case: str | None) -> Summary:
        if case not in self._cases:
            raise InputError.unknown("case", case, filter(None, self._cases))
        if not self.search.is_ready:
            raise TooFewRuns("There is no surrogate until the initial design has been told.")
        response = Response(name, self._cases[case], name == "g" and self._has_limit)
        return Summary(response, self.search.goal.seed)

    def _summaries(self, cases: Iterable[str | None]) -> list[Summary]:
        """None while the runs are too few."""
        with contextlib.suppress(TooFewRuns):
            return [self.summary_of(name, case) for case in cases for name in self._names]
        return []

    @lazy
    def _status(self) -> Status:
        """Of the responses alone."""
        state, summaries = self.search, self._summaries(self._cases)
        if summaries and (state.has_run_every_point or all(s.is_narrow for s in summaries)):
            return Status.CONVERGED
        if failing_streak(state.runs) or (
            self._has_limit and state.status is Status.SOLVER_FAILING
        ):
            return Status.SOLVER_FAILING
        is_spent = state.is_spent or state.has_run_every_point
        return Status.BUDGET_EXHAUSTED if is_spent else Status.RUNNING

    @property
    def _seeks_pf(self) -> bool:
        return self._has_limit and not self.search.done

    @property
    def done(self) -> bool:
        return not self._seeks_pf and not (self._names and self._status is Status.RUNNING)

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
            to_span = Translation(summary.response.inputs, own)
            # A run that failed is taken as known too, or the search would return to its place.
            taken = to_span.back(np.vstack([told[[run.failed for run in state.runs]], pending]))
            rng = search.stream(state.goal.seed, "body search", len(known))
            u = search.runnable(to_span(summary.next_points(k, taken, rng)), known, state.lattice)
        u = np.vstack([u, state.space_filling(k - len(u), np.vstack([known, u]))])
        return u, [{} for _ in u]

    @property
    def summary(self) -> str:
        """For the line of progress."""
        estimate = self.search.summary if self._has_limit or not self.search.is_ready else ""
        if self._names and self.search.is_ready and not self._seeks_pf:
            return f"{estimate}   describing {', '.join(self._names)}".strip()
        return estimate

    @property
    def result(self) -> Result:
        """That of the search for Pf, with the responses and the worse status of the two."""
        state, names = self.search, ", ".join(self._names)
        if not names:
            return state.result
        own = Result(
            self._status, _MESSAGES[self._status].format(names), len(state.runs), state.n_failed
        )
        result = state.result if self._has_limit else saying(own, _NO_LIMIT)
        described = {s.response.name: s.description for s in self._summaries([result.case])}
        result = with_worst_status(result, {f"the statistics of {names}": own})
        remarks = [line for each in described.values() for line in each.remarks]
        return saying(
            attrs.evolve(result, described=described), result.message, own.message, *remarks
        )
