"""A result in a few short lines: what happened, what to beware of, and last what to do."""

import collections
from collections.abc import Iterator, Sequence

import numpy as np

from abpce_core import Iteration, PfSearch, Run, Status, failing_streak
from abpce_methods._analysis import noise, tables, unseen_modes
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.failed_runs import has_run_every_point
from abpce_methods._analysis.readings import Readings

_LONGEST_REASON = 300  # characters; the store has the whole of it
_COARSE = 0.1  # a sampling CoV that is worth a warning
_IF_COLLAPSES = (
    "If those runs are collapses, say so: tell -inf for them, set collapsed_if in a study file, or "
    "write collapsed in a results table."
)


def advice(
    state: PfSearch, status: Status, analysis: Analysis | None, history: Sequence[Iteration]
) -> str:
    """For the `status` and the `analysis` that are reported."""
    readings = Readings(analysis) if analysis else None
    lines = [_verdict(state, status, analysis, history), *_failed_runs(state.runs, readings)]
    if analysis:
        lines += _remarks(analysis)
        lines += tables.remarks(analysis, status, history[-1])
        lines += noise.remarks(analysis, status)
    return "\n".join([*lines, *_remedies(state, status, analysis, history, readings)])


def _verdict(
    state: PfSearch, status: Status, analysis: Analysis | None, history: Sequence[Iteration]
) -> str:
    told = state.runs
    if status is Status.SOLVER_FAILING:
        streak = failing_streak(told)
        return (
            f"The last {streak} runs failed." if streak else "Failed runs hide part of the answer."
        )
    if analysis is None:
        if status is Status.RUNNING:
            return "There is no estimate until the initial design has been told."
        return "The budget ended before three runs had succeeded."
    low, high = history[-1].interval
    if has_run_every_point(analysis):
        return f"The inputs are discrete, and all their {len(told)} points have been run."
    if status is Status.CONVERGED:
        if probes := sum(check.probe for check in analysis.residuals):
            return f"The stopping criterion is met, after {probes} probes for unseen failure modes."
        if any(run.predicted for run in tables.table_of(analysis)):
            return "The stopping criterion is met. The told runs served as probes."
        return "The stopping criterion is met. No probes for unseen failure modes were run."
    if status is Status.NO_FAILURE_FOUND:
        return (
            f"No failure region was found. Pf is likely below {high:.1e}; it is not known to be 0."
        )
    if status is Status.RUNNING:
        return "The estimate is provisional: the search is not finished."
    spent = f"the budget of {state.goal.budget} runs is spent"
    if state.status is Status.CONVERGED:
        spent = "the runs suffice, but the estimator's samples do not"
    span = "" if analysis.estimate.is_weighted else f", {low:.1e} to {high:.1e},"
    return f"Not converged: {spent}.\nRely on the interval{span} and not on Pf."


def _hangs_on_failed_runs(readings: Readings | None) -> bool:
    return readings is not None and (readings.may_differ or readings.hide_the_failure_domain)


def _failed_runs(runs: Sequence[Run], readings: Readings | None) -> Iterator[str]:
    failed = [run for run in runs if run.failed]
    if not failed:
        return
    reasons = collections.Counter(
        run.reason.partition("\n")[0] or "the model gave NaN" for run in failed
    )
    causes = "; ".join(
        f"{_shortened(reason)} ({count})" for reason, count in reasons.most_common(3)
    )
    yield f"{len(failed)} of {len(runs)} runs failed and were not fitted: {causes}."
    if readings and _hangs_on_failed_runs(readings):
        yield "The answer depends on whether those runs are collapses. The interval holds both."
        if readings.collapsed:
            yield f"As collapses they would make Pf about {readings.collapsed.estimate.pf:.1e}."


def _shortened(reason: str) -> str:
    return reason if len(reason) <= _LONGEST_REASON else reason[:_LONGEST_REASON] + "..."


def gives_one_value(runs: Sequence[Run]) -> bool:
    values = {run.y for run in runs if not run.failed}
    return len(values) == 1 and bool(np.isfinite([*values]).all())


def _remarks(analysis: Analysis) -> Iterator[str]:
    yield from analysis.inputs.remarks
    if analysis.estimate.pf > 0:
        yield from analysis.inputs.doubts(analysis.estimate.pf)
    if gives_one_value(analysis.runs):
        yield (
            "Beware: every run gave exactly the same value. Unless that means a pass, the model "
            "does not see the inputs or an old result is being read."
        )
    fits = analysis.limit_state.fits
    outputs_by_remark = collections.defaultdict(list)
    for number, fit in enumerate(fits, 1):
        outputs_by_remark[fit.remark].append(str(number))
    for remark, numbers in outputs_by_remark.items():
        if remark:
            which = f"Output{'s' * (len(numbers) > 1)} {', '.join(numbers)}: "
            yield which * (len(fits) > 1) + remark
    median = np.zeros((1, analysis.inputs.dimension))
    if not analysis.estimate.is_weighted and analysis.limit_state.predict(median)[0] <= 0:
        yield (
            "The structure fails even at the mean point (every input at its median): "
            "check the sign of g, since failure is g <= 0."
        )


def _remedies(
    state: PfSearch,
    status: Status,
    analysis: Analysis | None,
    history: Sequence[Iteration],
    readings: Readings | None,
) -> Iterator[str]:
    coarse = _COARSE if status is state.status else 0.0
    if analysis and status is not Status.RUNNING and coarse < analysis.estimate.cov < np.inf:
        yield (
            f"The sampling CoV is {analysis.estimate.cov:.0%}: give the estimator more samples, "
            f"or choose one for small probabilities."
        )
    if analysis and status is Status.CONVERGED and not has_run_every_point(analysis):
        yield from unseen_modes.remarks(analysis)
    is_failing = status is Status.SOLVER_FAILING
    nothing_fitted = analysis is None and any(run.failed for run in state.runs)
    if is_failing or nothing_fitted or _hangs_on_failed_runs(readings):
        yield _IF_COLLAPSES
        yield "Otherwise mend the model, and release the failed runs to go on."
    if status is Status.NO_FAILURE_FOUND:
        yield (
            "Check the sign of g (failure is g <= 0), that g responds to the inputs, and that the "
            "estimator can reach so small a Pf."
        )
    if state.status is Status.BUDGET_EXHAUSTED:
        if analysis and _has_stalled(history) and not noise.largest(analysis):
            yield "The interval has stopped shrinking: tell separate failure modes as a system."
        yield "Raise max_evaluations to go on from these runs."


def _has_stalled(history: Sequence[Iteration]) -> bool:
    """Whether the latter half of the search has left the surrogate's interval as wide as it was."""
    widths = [np.ptp(step.surrogate_interval) / step.pf for step in history if step.pf]
    quarters = np.array_split(widths, 4)
    return len(quarters[-1]) > 1 and bool(np.median(quarters[-1]) >= np.median(quarters[1]))
