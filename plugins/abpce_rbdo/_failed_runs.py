"""Runs without a value are read as in a study, at a design whose betas are otherwise settled."""

import functools
from collections.abc import Sequence

import attrs

from abpce_core import Draws, Inputs, Normal, Run
from abpce_methods.api import Analysis, estimate_as_told, of_one_output, residuals_of
from abpce_rbdo._surrogates import Surrogates
from abpce_rbdo._verification import Verification


def analysis_of(found: Verification, column: int) -> Analysis:
    """That of one limit state, in the space of the design."""
    surrogates = found.surrogates
    state = surrogates.alone(found.columns[column].g)

    @functools.cache
    def with_runs(runs: Sequence[Run]) -> Analysis:
        anew = {run.id: run.y for run in runs}
        told = [
            attrs.evolve(run, y=anew.get(run.id, run.y)) if run.failed else run
            for run in surrogates.told
        ]
        refitted = Surrogates(surrogates.goal, told, surrogates.centre)
        return analysis_of(Verification(refitted, found.design, False, False), column)

    draws = Draws(state.dimension, surrogates.rng(3))
    estimate = estimate_as_told(surrogates.estimator(found.design), state, draws)
    runs = tuple(of_one_output(run, column) for run in found.nearby)
    scores = Inputs({f"u{n}": Normal(0, 1) for n in range(state.dimension)})
    return Analysis(scores, runs, state, estimate, residuals_of(runs, lambda _: 0), with_runs)
