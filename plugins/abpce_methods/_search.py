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
    Surrogate,
    lazy,
    search,
)
from abpce_methods._analysis.advice import advice, gives_one_value
from abpce_methods._analysis.analysis import Analysis, estimate_as_told
from abpce_methods._analysis.calibration import calibration_of
from abpce_methods._analysis.conditioning import Refit
from abpce_methods._analysis.findings import Updated, findings
from abpce_methods._analysis.interval import calibrated, is_only_bounded
from abpce_methods._analysis.status import dead_end
from abpce_methods._analysis.unseen_modes import detection_of
from abpce_methods._censoring.surrogate import CensoredRegression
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
from abpce_methods._probing.coverage import Coverage
from abpce_methods._progress import outlook
from abpce_methods._responses.surrogate import ThroughFormula
from abpce_methods._result import ComponentResult, Result
from abpce_methods._stopping import (
    IntervalWidth,
    is_too_coarse,
    is_untested,
    looks_for_noise,
    runs_to_narrow,
)
from abpce_methods._verdict import WIDE_MARGIN, Requirement, Verdict

_REPEATS, _FOLLOW_UPS, _PROBES = Repeats(), FollowUps(), Probes()
# Shares of the runs so far, and of those that seem left, after which the fit is made anew. A refit
# narrows the interval more than conditioning does, so with half of the rest a stop came 4 % later.
_GROWTH, _OF_THE_REST = 0.25, 0.25
_BOUNDED = "Beta is far above the requirement, so Pf is only bounded. Its estimate is extrapolated."
_ROUGH = "The search ended once the verdict was sure. Rely on the interval, and not on Pf."
_REFIT = "refit"  # its key in the notes of an iteration


class GuardedSearch(PfSearch):
    """It takes collapses and noise, tests each forecast, and looks for what the fit lacks."""

    name = "Pf"  # among the searches that share a goal
    must_refit = False  # as when its records are those of another event
    requirement: Requirement | None = None

    # Fit

    def fit(self, runs: Sequence[Run]) -> LimitState:
        goal, count = self.goal, sum(not run.failed for run in runs)
        rng_of = functools.partial(search.stream, goal.seed, "fit", count)
        return fit_runs(goal.method.surrogate, goal.inputs, runs, rng_of, goal.system)

    @property
    def plain_surrogate(self) -> Surrogate:
        """The study's own, without what it was wrapped in."""
        found = self.goal.method.surrogate
        return found.surrogate if isinstance(found, CensoredRegression | ThroughFormula) else found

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
        estimate = estimate_as_told(self.estimator(runs), limit_state, draws)
        return Analysis(
            self.goal.inputs,
            runs if column is None else tuple(of_one_output(run, column) for run in runs),
            limit_state,
            estimate,
            tests_of(runs, fit, column),
            functools.cache(lambda others: self.analysed(self.fit(others), others, final)),
            self.goal.seed,
            self.requirement.sought(estimate.pf) if self.requirement and column is None else 0.0,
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
    def _has_a_wide_margin(self) -> bool:
        """A model that gives one value everywhere may be broken, and vouches for nothing."""
        if self.requirement is None or gives_one_value(self.runs):
            return False
        return self.requirement.sure_verdict(self.iteration, WIDE_MARGIN) is Verdict.PASSES

    @lazy
    def sure_verdict(self) -> Verdict:
        """Before any probe. Unless the margin is wide, two fits that were tested must agree."""
        if self._has_a_wide_margin:
            return Verdict.PASSES
        if self.requirement is None or len(self.history) < 2 or is_untested(self.history):
            return Verdict.UNDECIDED
        before, now = map(self.requirement.sure_verdict, self.history[-2:])
        return now if now is before and self.estimate.pf > 0 else Verdict.UNDECIDED

    @lazy
    def is_met(self) -> bool:
        if self.requirement and self.requirement.is_all_that_is_asked:
            return self.sure_verdict is not Verdict.UNDECIDED or self.meets_criterion
        return self._has_a_wide_margin or self.meets_criterion

    @lazy
    def needs_no_probes(self) -> bool:
        """An unseen mode cannot save a structure that fails."""
        is_enough = self.requirement and self.requirement.is_all_that_is_asked
        if not (is_enough and self.sure_verdict is Verdict.FAILS):
            return self.has_run_every_point
        coverage = Coverage(self.limit_state, self.estimate.pf, self.analysis.runs)
        return not len(coverage.untested_failure(self.estimate.candidates, self.no_points))

    @lazy
    def is_about_to_stop(self) -> bool:
        return self.is_met and not self.proposal(_PROBES, self.no_points, 1).required

    def find_status(self) -> Status:
        if self.steering is not self:
            return Status.RUNNING
        status = super().find_status()
        if status is Status.SOLVER_FAILING or not self.is_ready:
            return status
        end = dead_end(self.analysis, self.history)
        return status if end is None or (end is Status.NO_FAILURE_FOUND and self.is_met) else end

    # Learn

    @property
    def learning_functions(self) -> Sequence[object]:
        repeats = [_REPEATS] if looks_for_noise(self.goal.method.stopping) else []
        return [*repeats, _FOLLOW_UPS, _PROBES, *super().learning_functions]

    def search(self, pending: Array) -> Search:
        """The learning function sees the replicates that the stopping criterion sees.

        Beside pending points it sees the fit's own, since a common shift would tie it to those.
        """
        analysis, among = self.analysis, super().search(pending)
        replicates = among.replicates
        if isinstance(self.goal.method.stopping, IntervalWidth) and not len(pending):
            calibration, best = calibration_of(analysis, replicates.shape[1]), among.best[:, None]
            replicates = best + calibration.applied(replicates - best)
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
        return attrs.evolve(final, confirmed=self.is_confirmed)

    @property
    def is_confirmed(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def reported(self) -> Analysis:
        return self.finest if self.done else self.analysis

    @lazy
    def result(self) -> Result:
        return self.report()

    def report(self) -> Result:
        if not self.is_ready:
            message = advice(self, self.status, None, ())
            return self._judged(Result(self.status, message, len(self.runs), self.n_failed))
        history = (*self.history[:-1], Iteration.of(self.runs, calibrated(self.reported)))
        status, is_rough = self.status, self.requirement and not self.meets_criterion
        is_coarse = not is_rough and is_too_coarse(self.goal.method.stopping, history[-1])
        if status is Status.CONVERGED and is_coarse:
            status = Status.BUDGET_EXHAUSTED  # that of the estimator
        message = advice(self, status, self.reported, history)
        if is_only_bounded(self.reported):
            message = f"{_BOUNDED}\n{message}"
        elif status is Status.CONVERGED and is_rough:
            message = f"{_ROUGH}\n{message}"
        return self._judged(Result.of(status, message, history, **self.findings()))

    def _judged(self, result: Result) -> Result:
        """Until its probes have passed, the interval has room for a mode that fails the study."""
        if (requirement := self.requirement) is None:
            return result
        low, high = result.interval
        is_probed = self.status is Status.CONVERGED or (
            self.is_ready
            and self.sure_verdict is Verdict.PASSES
            and not self.proposal(_PROBES, self.no_points, 1).required
        )
        interval = low, high if is_probed else max(high, requirement.pf)
        verdict = requirement.verdict(interval) if self.done else Verdict.UNDECIDED
        return attrs.evolve(
            result, interval=interval, required_beta=requirement.beta, verdict=verdict
        )

    def findings(self, updated: Updated | None = None) -> dict[str, Any]:
        """Further fields of the result."""
        columns = range(0 if self.goal.system is None else len(self.limit_state.fits))
        found = {"detection": detection_of(self.reported)} if self.reported.sought else {}
        return (
            found
            | {"components": tuple(map(self._component, columns))}
            | findings(self.reported, updated)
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
        self._matrix, self.requirement = matrix, search.requirement

    @lazy
    def iteration(self) -> Iteration:
        step, refit = Iteration.of(self.runs, self.estimate), self.records[-1]["notes"][_REFIT]
        return attrs.evolve(step, notes={**step.notes, _REFIT: refit})

    def notes(self, u: Array) -> list[Forecast]:
        return forecasts_at(self.limit_state, u, self._matrix)
