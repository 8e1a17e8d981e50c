"""The paper's search with its safeguards: the state of every built-in preset."""

import functools
from collections.abc import Sequence
from typing import Any

import attrs

from abpce_core import (
    Array,
    Estimate,
    Estimator,
    Iteration,
    PfSearch,
    Run,
    Search,
    Status,
    lazy,
    search,
)
from abpce_methods._analysis.advice import advice
from abpce_methods._analysis.analysis import Analysis, estimate_as_told
from abpce_methods._analysis.calibration import calibrated
from abpce_methods._analysis.findings import Updated, findings
from abpce_methods._analysis.status import dead_end
from abpce_methods._fits.fitting import fit_runs
from abpce_methods._fits.forecasts import (
    CrossValidation,
    Forecast,
    as_tests,
    forecasts_at,
    of_one_output,
    residuals_of,
)
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._fits.warm_start import warm_start
from abpce_methods._learning.proposals import FollowUps, Probes, Repeats
from abpce_methods._result import ComponentResult, Result
from abpce_methods._stopping import is_too_coarse, looks_for_noise

_REPEATS, _FOLLOW_UPS, _PROBES = Repeats(), FollowUps(), Probes()


class GuardedSearch(PfSearch):
    """It takes collapses and noise, tests each forecast, and looks for what the fit lacks."""

    # Fit

    def fit(self, runs: Sequence[Run]) -> LimitState:
        goal, count = self.goal, sum(not run.failed for run in runs)
        rng_of = functools.partial(search.stream, goal.seed, "fit", count)
        return fit_runs(goal.method.surrogate, goal.inputs, runs, rng_of, goal.system)

    @lazy
    def limit_state(self) -> LimitState:
        return self.fit(self.runs)

    @lazy
    def forecast_runs(self) -> tuple[Run, ...]:
        """The told ones, those of a table with forecasts too."""
        validation: CrossValidation = self.goal.kept.setdefault("validation", CrossValidation())
        return validation.added(self.runs, self.fit, self.initial_size)

    def notes(self, u: Array) -> list[Forecast]:
        return [{**forecast, "probe": False} for forecast in forecasts_at(self.limit_state, u)]

    # Estimate

    def estimator(self, runs: Sequence[Run]) -> Estimator:
        """For the fit to these runs."""
        return self.goal.method.estimator

    def analysed(
        self, fit: LimitState, runs: tuple[Run, ...], final: bool, column: int | None = None
    ) -> Analysis:
        """With `column`, of that output alone."""
        draws, limit_state = self.draws(final), fit if column is None else fit.component(column)
        if runs is self.forecast_runs and column is None and not final:
            draws = attrs.evolve(draws, warm_start=warm_start(self.records, self.runs, fit))
        tests = as_tests(fit.as_seen(runs), fit)
        return Analysis(
            self.goal.inputs,
            runs if column is None else tuple(of_one_output(run, column) for run in runs),
            limit_state,
            estimate_as_told(self.estimator(runs), limit_state, draws),
            residuals_of(tests, lambda r: fit.decisive_output(r.y) if column is None else column),
            functools.cache(lambda others: self.analysed(self.fit(others), others, final)),
            self.goal.seed,
        )

    @lazy
    def analysis(self) -> Analysis:
        """The one that steers the search."""
        return self.analysed(self.limit_state, self.forecast_runs, final=False)

    @lazy
    def estimate(self) -> Estimate:
        return calibrated(self.analysis)

    # Stop

    @lazy
    def is_about_to_stop(self) -> bool:
        return self.is_met and not self.proposal(_PROBES, self.no_points, 1).required

    def find_status(self) -> Status:
        status = super().find_status()
        if status is Status.SOLVER_FAILING or not self.is_ready:
            return status
        return dead_end(self.analysis, self.history) or status

    # Learn

    @property
    def learning_functions(self) -> Sequence[object]:
        repeats = [_REPEATS] if looks_for_noise(self.goal.method.stopping) else []
        return [*repeats, _FOLLOW_UPS, _PROBES, *super().learning_functions]

    def search(self, pending: Array) -> Search:
        analysis = self.analysis
        return attrs.evolve(super().search(pending), checks=analysis.residuals, runs=analysis.runs)

    # Report

    @lazy
    def reported(self) -> Analysis:
        """At the end, with a finer sample."""
        if not self.done:
            return self.analysis
        final = self.analysed(self.limit_state, self.forecast_runs, final=True)
        return attrs.evolve(final, confirmed=self.status is Status.CONVERGED)

    @lazy
    def result(self) -> Result:
        return self.report()

    def report(self) -> Result:
        if not self.is_ready:
            message = advice(self, self.status, None, ())
            return Result(self.status, message, len(self.runs), self.n_failed)
        history = (*self.history[:-1], Iteration.of(self.runs, calibrated(self.reported)))
        status = self.status
        if status is Status.CONVERGED and is_too_coarse(self.goal.method.stopping, history[-1]):
            status = Status.BUDGET_EXHAUSTED  # that of the estimator
        message = advice(self, status, self.reported, history)
        return Result.of(status, message, history, **self.findings())

    def findings(self, updated: Updated | None = None) -> dict[str, Any]:
        """Further fields of the result."""
        columns = range(0 if self.goal.system is None else len(self.limit_state.fits))
        return {"components": tuple(map(self._component, columns))} | findings(
            self.reported, updated
        )

    def _component(self, column: int) -> ComponentResult:
        alone = self.analysed(self.limit_state, self.forecast_runs, self.done, column)
        alone = attrs.evolve(alone, confirmed=self.reported.confirmed)
        step = Iteration.of(alone.runs, calibrated(alone))
        return ComponentResult(step.pf, step.beta, step.interval)
