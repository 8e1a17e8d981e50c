"""One reliability analysis on one fit."""

from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Draws, Estimate, Estimator, Inputs, Residual, Run, search
from abpce_methods._fits.limit_state import LimitState


@attrs.frozen(eq=False)
class Analysis:
    """A fit with its estimate, and the runs that it rests on."""

    inputs: Inputs
    runs: tuple[Run, ...]  # all that were told, failed ones included
    limit_state: LimitState
    estimate: Estimate  # with its `values`
    residuals: tuple[Residual, ...]  # oldest first
    with_runs: Callable[[tuple[Run, ...]], "Analysis"]  # the same, had these been told instead
    seed: int = 0
    sought: float = 0.0  # the probability of a mode that would overturn a pass, if there is one
    confirmed: bool = False  # true for the estimate that a converged study reports

    @property
    def told(self) -> Array:
        """The runs' points, shape (N, D)."""
        return search.points_of(self.runs, self.inputs.dimension)

    @property
    def replicates(self) -> Array:
        """At the estimate's candidates, shape (n, B)."""
        assert self.estimate.values is not None
        return self.estimate.values[:, 1:]

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream that depends on nothing but the seed, the purpose and the runs fitted."""
        return search.stream(self.seed, purpose, sum(not run.failed for run in self.runs))


def estimate_as_told(estimator: Estimator, limit_state: LimitState, draws: Draws) -> Estimate:
    """Pf with any noise, whose dimensions the estimator sees as those of further inputs."""
    told, inputs = limit_state.as_told(), slice(limit_state.dimension)
    found = search.estimate(estimator, told, attrs.evolve(draws, dimension=told.dimension))
    u = found.candidates
    values = told.values(u) if found.values is None else found.values
    failures = None if found.failures is None else np.ascontiguousarray(found.failures[:, inputs])
    return attrs.evolve(found, candidates=u[:, inputs].copy(), failures=failures, values=values)
