"""What runs without a value mean at one design. The method's judge decides, as in a study."""

import functools
from collections.abc import Sequence

import attrs

from abpce_core import (
    Array,
    Draws,
    Evidence,
    Inputs,
    LimitState,
    Normal,
    Run,
    Standing,
    Status,
    search,
)
from abpce_rbdo._verification import Verification


@attrs.frozen(eq=False)
class FailedRunsAt:
    """For a design whose betas are otherwise settled."""

    _found: Verification

    @functools.cached_property
    def _standing(self) -> Standing | None:
        if not any(run.failed for run in self._found.nearby):
            return None
        evidence, setup = self._evidence(self._found), self._found.surrogates.setup
        step = search.judged(setup.method.judge, evidence)
        return Standing(Status.CONVERGED, evidence.runs, setup.budget, evidence, (step,))

    def _evidence(self, found: Verification) -> Evidence:
        """That of the limit state with the least to spare, in the space of the design."""
        column, surrogates = self._found.tightest, found.surrogates
        g = surrogates.at(found.design)[column]
        state = LimitState((g,), g.variables.dimension)
        draws = Draws(g.variables.dimension, surrogates.rng(3))
        estimate = surrogates.setup.method.estimator.estimate(state, draws)
        runs = tuple(run.component(column) for run in found.nearby)
        replicates, checks = state.replicates(estimate.candidates), search.checks(runs, lambda _: 0)
        reread = functools.cache(self._reread)
        scores = Inputs({f"u{n}": Normal(0, 1) for n in range(state.dimension)})
        return Evidence(scores, runs, state, estimate, replicates, checks, reread=reread)

    def _reread(self, runs: Sequence[Run]) -> Evidence:
        surrogates, anew = self._found.surrogates, {run.id: run.y for run in runs}
        told = [
            attrs.evolve(run, y=anew.get(run.id, run.y)) if run.failed else run
            for run in surrogates.told
        ]
        return self._evidence(
            attrs.evolve(self._found, surrogates=attrs.evolve(surrogates, told=told))
        )

    @property
    def status(self) -> Status:
        judge = self._found.surrogates.setup.method.judge
        return Status(judge.status(self._standing)) if self._standing else Status.CONVERGED

    def follow_up(self, pending: Array) -> Array:
        """The physical points that the judge wants run."""
        judge, inputs = self._found.surrogates.setup.method.judge, self._found.variables
        u = self._found.pending_here(pending)
        follow_up = getattr(judge, "follow_up", None) if self._standing else None
        return inputs.to_physical(follow_up(self._standing, u) if follow_up else u[:0])
