"""The paper's search with its safeguards: the state of every built-in preset."""

import functools
from collections.abc import Callable, Sequence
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
from abpce_methods._analysis.calibration import calibrated_replicates
from abpce_methods._analysis.conditioning import Refit
from abpce_methods._analysis.findings import Updated, findings
from abpce_methods._analysis.interval import calibrated
from abpce_methods._analysis.status import dead_end
from abpce_methods._fits.fitting import fit_runs
from abpce_methods._fits.forecasts import (
    CrossValidation,
    Forecast,
    forecasts_at,
    of_one_output,
    tests_of,
)
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._learning.proposals import FollowUps, Probes, Repeats
from abpce_methods._progress import outlook
from abpce_methods._result import ComponentResult, Result
from abpce_methods._stopping import IntervalWidth, is_too_coarse, looks_for_noise, runs_to_narrow

_REPEATS, _FOLLOW_UPS, _PROBES = Repeats(), FollowUps(), Probes()
# Shares of the runs so far, and of those that seem left, after which the fit is made anew. A refit
# narrows the interval more than conditioning does, so with half of the rest a stop came 4 % later.
_GROWTH, _OF_THE_REST = 0.25, 0.25
_REFIT = "refit"  # its key in the notes of an iteration


class GuardedSearch(PfSearch):
    """It takes collapses and noise, tests each forecast, and looks for what the fit lacks."""

    name = "Pf"  # among the searches that share a goal
    must_refit = False  # as when its records are those of another event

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
        return forecasts_at(self.limit_state, u)

    # Estimate

    def estimator(self, runs: Sequence[Run]) -> Estimator:
        """For the fit to these runs."""
        return self.goal.method.estimator

    def analysed(
        self, fit: LimitState, runs: tuple[Run, ...], final: bool, column: int | None = None
    ) -> Analysis:
        """With `column`, of that output alone."""
        draws = self.draws(final, sum(not run.failed for run in runs))
        limit_state = fit if column is None else fit.component(column)
        return Analysis(
            self.goal.inputs,
            runs if column is None else tuple(of_one_output(run, column) for run in runs),
            limit_state,
            estimate_as_told(self.estimator(runs), limit_state, draws),
            tests_of(runs, fit, column),
            functools.cache(lambda others: self.analysed(self.fit(others), others, final)),
            self.goal.seed,
        )

    @lazy
    def with_runs(self) -> Callable[[tuple[Run, ...]], Analysis]:
        return functools.cache(lambda others: self.analysed(self.fit(others), others, final=False))

    @lazy
    def analysis(self) -> Analysis:
        """Of a fit to all runs."""
        return self.analysed(self.limit_state, self.forecast_runs, final=False)

    @lazy
    def estimate(self) -> Estimate:
        return calibrated(self.analysis)

    # Between refits

    @lazy
    def steering(self) -> "GuardedSearch":
        """The state that chooses the next runs: the last refit, conditioned; or else this one."""
        notes = self.records[-1].get("notes", {}) if self.records else {}
        if self.must_refit or _REFIT not in notes:
            return self
        last, *untold = notes[_REFIT]
        old = tuple(run for run in self.forecast_runs if run.id <= last and run.id not in untold)
        new = [run for run in self.runs if run.id > last or run.id in untold]
        aimed = sum(not run.probe for run in new)
        if not (old and new) or aimed > _GROWTH * len(old) or any(run.failed for run in new):
            return self
        refit = self.goal.kept.get(self.name)
        if refit is None or refit.analysis.runs != old:  # as when the study was resumed
            analysis = self.analysed(self.fit(old), old, final=False)
            refit = self.goal.kept[self.name] = Refit(analysis)
        if (matrix := refit.conditioning(new)) is None:
            return self
        state = _Conditioned(self, refit.conditioned(new, matrix), matrix)
        left = runs_to_narrow(self.goal.method.stopping, state.iteration)
        is_near = aimed > _OF_THE_REST * left or (aimed and state.is_met)
        return self if is_near or state.done else state

    @lazy
    def iteration(self) -> Iteration:
        """Its notes say which runs the last refit had, so that a resumed study can repeat that."""
        if self.steering is not self:
            return self.steering.iteration
        ids = {run.id for run in self.runs}
        untold = sorted(set(range(1, max(ids))) - ids)
        step = Iteration.of(self.runs, self.estimate)
        return attrs.evolve(step, notes={**step.notes, _REFIT: [max(ids), *untold]})

    @property
    def record(self) -> dict[str, Any] | None:
        if self.is_ready and self.steering is self:
            self.goal.kept[self.name] = Refit(self.analysis)
        return super().record

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Forecast]]:
        return PfSearch.next_points(self.steering, k, pending)

    # Stop

    @lazy
    def is_about_to_stop(self) -> bool:
        return self.is_met and not self.proposal(_PROBES, self.no_points, 1).required

    def find_status(self) -> Status:
        if self.steering is not self:
            return Status.RUNNING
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
        """The learning function sees the replicates that the stopping criterion sees."""
        analysis, among = self.analysis, super().search(pending)
        replicates = among.replicates
        if isinstance(self.goal.method.stopping, IntervalWidth):
            replicates = calibrated_replicates(analysis, among.best, replicates)
        return attrs.evolve(
            among, replicates=replicates, checks=analysis.residuals, runs=analysis.runs
        )

    # Report

    @property
    def estimate_line(self) -> str:
        return super().summary

    @lazy
    def summary(self) -> str:
        return self.estimate_line + outlook(self, self.furthest_behind)

    @property
    def furthest_behind(self) -> Iteration | None:
        """The latest iteration of the event that needs the most runs."""
        return self.history[-1] if self.history else None

    @lazy
    def finest(self) -> Analysis:
        final = self.analysed(self.limit_state, self.forecast_runs, final=True)
        return attrs.evolve(final, confirmed=self.status is Status.CONVERGED)

    @property
    def reported(self) -> Analysis:
        return self.finest if self.done else self.analysis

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


class _Conditioned(GuardedSearch):
    """A search between refits. It only steers: a stop and a result rest on a fit to all runs."""

    def __init__(self, search: GuardedSearch, analysis: Analysis, matrix: Array) -> None:
        super().__init__(search.goal, search.runs, search.records)
        analysis = attrs.evolve(analysis, runs=search.forecast_runs, with_runs=search.with_runs)
        vars(self).update(steering=self, analysis=analysis, limit_state=analysis.limit_state)
        self._matrix = matrix

    @lazy
    def iteration(self) -> Iteration:
        step, refit = Iteration.of(self.runs, self.estimate), self.records[-1]["notes"][_REFIT]
        return attrs.evolve(step, notes={**step.notes, _REFIT: refit})

    def notes(self, u: Array) -> list[Forecast]:
        return forecasts_at(self.limit_state, u, self._matrix)
