"""The built-in judge."""

from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Evidence, Iteration, Standing, Status, failing_streak
from abpce_methods._judging import advice, design_points, interval, noise, tables, unseen_modes
from abpce_methods._judging.failed_runs import has_failure, has_run_every_point
from abpce_methods._judging.failure_sample import FailureSample
from abpce_methods._judging.readings import Readings, interval_of
from abpce_methods._judging.sensitivities import sensitivities
from abpce_methods._judging.suspects import suspect_runs
from abpce_methods._threads import one_blas_thread
from abpce_methods.unseen import unseen_probability

_NEAR_FAILURE = 0.05  # of the typical value: a run this near to 0 has found the limit state


@attrs.frozen
class ForecastJudge:
    """Trusts a fit as far as its forecasts have come true, and failed runs leave no doubt."""

    def intervals(self, evidence: Evidence) -> tuple[tuple[float, float], tuple[float, float]]:
        readings = Readings(evidence)
        low, high = _whole_interval(evidence, evidence.confirmed)
        high = min(high + evidence.estimate.pf * unseen_modes.bound(evidence), 1.0)
        if readings.collapsed:
            high = max(high, _whole_interval(readings.collapsed, evidence.confirmed)[1])
        low = 0.0 if readings.hide_the_failure_domain else low
        return interval_of(evidence), tables.no_wider_than_counting(evidence, low, high)

    def status(self, standing: Standing) -> Status:
        evidence, status = standing.evidence, standing.status
        if status is not Status.CONVERGED and failing_streak(standing.runs):
            return Status.SOLVER_FAILING
        if evidence is None:
            return status
        readings = Readings(evidence)
        if readings.differ or (readings.hide_the_failure_domain and not readings.failed.untested):
            return Status.SOLVER_FAILING
        if status is Status.CONVERGED:
            suspects = len(suspect_runs(evidence, evidence.told[:0]))
            if not (readings.failed.untested or readings.may_differ or suspects):
                return status
            return Status.SOLVER_FAILING if failing_streak(standing.runs) else Status.RUNNING
        in_vain = _runs_in_vain(standing.history) >= _patience(evidence.inputs.dimension)
        if in_vain and not has_failure(evidence) and not readings.failed.untested:
            return Status.SOLVER_FAILING if readings.collapsed else Status.NO_FAILURE_FOUND
        return status

    def follow_up(self, standing: Standing, pending: Array) -> Array:
        """Failed runs are repeated while the model works, and then bounded before a stop."""
        assert standing.evidence is not None
        readings = Readings(standing.evidence)
        if readings.failed.untested:
            working = not standing.runs[-1].failed or standing.status is Status.CONVERGED
            return (
                readings.failed.repetitions(pending, pending.shape[1]) if working else pending[:0]
            )
        if standing.status is Status.CONVERGED and readings.may_differ:
            return readings.deciding_run(pending)
        return suspect_runs(standing.evidence, pending)

    def repeats(self, standing: Standing, pending: Array) -> Array:
        return noise.repeats(standing, pending)

    def notes(self, evidence: Evidence) -> dict[str, Any]:
        tested = sum(not check.probe for check in evidence.checks)
        return {"forecasts": tested, "at_the_floor": noise.is_at_the_floor(evidence)}

    def advice(self, standing: Standing) -> str:
        return advice.advice(standing)

    @one_blas_thread()
    def findings(self, evidence: Evidence) -> dict[str, Any]:
        inputs, limit_state = evidence.inputs, evidence.limit_state.smooth()
        failures = evidence.estimate.failures
        if failures is None or len(failures) == 0:
            return {}
        likeliest = design_points.design_points(limit_state, failures)
        points = inputs.to_physical(likeliest).tolist()
        sample = FailureSample.of(evidence)
        return {
            "detection": unseen_modes.detection_of(evidence),
            "noise": noise.noise_of(evidence),
            "members": sample.member_shares(),
            "modes": sample.mode_shares(),
            "sensitivities": sensitivities(evidence, sample, likeliest[0]),
            "design_points": tuple(dict(zip(inputs.names, x, strict=True)) for x in points),
            "importance": design_points.importance(inputs, limit_state, failures),
        }


def _whole_interval(evidence: Evidence, confirmed: bool) -> tuple[float, float]:
    estimate = evidence.estimate
    low, high = interval.with_sampling_error(estimate, *interval_of(evidence))
    if confirmed or (
        has_run_every_point(evidence) and not any(run.failed for run in evidence.runs)
    ):
        return low, high
    low, high = interval.provisional(estimate.pf, low, high)
    if estimate.pf > 0 and (has_failure(evidence) or _came_near_failure(evidence)):
        return low, high
    # The limit state is a guess, so only what the runs rule out is ruled out.
    fails = evidence.limit_state.fails
    safe = evidence.told[[not (run.failed or fails(run.y)) for run in evidence.runs]]
    return 0.0, max(high, unseen_probability(safe))


def _came_near_failure(evidence: Evidence) -> bool:
    """Whether a run that was aimed at the limit state all but hit it."""
    size = np.median(np.abs(evidence.limit_state.predict(evidence.told)))
    return any(abs(check.observed) < _NEAR_FAILURE * size for check in evidence.checks)


def _patience(dimension: int) -> int:
    """Runs to spend in search of a failure: a few for each direction, up to a bearable number."""
    return min(16 + 4 * dimension, 60)


def _runs_in_vain(history: tuple[Iteration, ...]) -> int:
    """How many runs have been spent in search of a failure since a replicate last had one."""
    fitted = []
    for record in reversed(history):
        if record.pf > 0 or record.surrogate_interval[1] > 0:
            break
        fitted.append(record.n_evaluations - record.n_failed)
    return fitted[0] - fitted[-1] if fitted else 0
