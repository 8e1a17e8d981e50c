"""What runs without a value mean at one design, read as in a study."""

import functools
from collections.abc import Sequence

import attrs

from abpce_core import Array, Draws, Inputs, Normal, Run
from abpce_methods.api import (
    Analysis,
    LimitState,
    Readings,
    estimate_as_told,
    of_one_output,
    residuals_of,
)
from abpce_rbdo._verification import Verification


@attrs.frozen(eq=False)
class FailedRunsAt:
    """For a design whose betas are otherwise settled."""

    _found: Verification

    @functools.cached_property
    def _readings(self) -> Readings | None:
        has_any = any(run.failed for run in self._found.nearby)
        return Readings(self._analysis(self._found)) if has_any else None

    def _analysis(self, found: Verification) -> Analysis:
        """That of the limit state with the least to spare, in the space of the design."""
        column, surrogates = self._found.tightest, found.surrogates
        g = surrogates.at(found.design, False)[column]
        state = LimitState((g,), g.variables.dimension)
        draws = Draws(g.variables.dimension, surrogates.rng(3))
        estimate = estimate_as_told(surrogates.estimator(found.design), state, draws)
        runs = tuple(of_one_output(run, column) for run in found.nearby)
        residuals = residuals_of(runs, lambda _: 0)
        scores = Inputs({f"u{n}": Normal(0, 1) for n in range(state.dimension)})
        return Analysis(scores, runs, state, estimate, residuals, functools.cache(self._with_runs))

    def _with_runs(self, runs: Sequence[Run]) -> Analysis:
        surrogates, anew = self._found.surrogates, {run.id: run.y for run in runs}
        told = [
            attrs.evolve(run, y=anew.get(run.id, run.y)) if run.failed else run
            for run in surrogates.told
        ]
        return self._analysis(
            attrs.evolve(self._found, surrogates=attrs.evolve(surrogates, told=told))
        )

    @property
    def leave_doubt(self) -> bool:
        return self._readings is not None and self._readings.leave_doubt

    @property
    def are_beyond_repair(self) -> bool:
        return self._readings is not None and self._readings.are_beyond_repair

    def telling_runs(self, pending: Array) -> Array:
        """As physical points."""
        u = self._found.pending_here(pending)
        u = self._readings.telling_runs(u, before_a_stop=True) if self._readings else u[:0]
        return self._found.variables.to_physical(u)
