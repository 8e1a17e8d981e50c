"""The built-in judge."""

from typing import Any

import attrs

from abpce_core import Evidence, Iteration, Standing, Status, failing_streak
from abpce_methods._judging import advice, design_points, interval
from abpce_methods._judging.failed_runs import FailedRuns

_HIDDEN_SHARE = 0.15  # of Pf: more than this behind failed runs, and the answer is not vouched for


@attrs.frozen
class ForecastJudge:
    """Trusts a fit as far as its forecasts have come true."""

    def intervals(self, evidence: Evidence) -> tuple[tuple[float, float], tuple[float, float]]:
        estimate, runs = evidence.estimate, FailedRuns.of(evidence)
        own = interval.surrogate_interval(estimate, evidence.replicates, evidence.checks)
        low, high = interval.with_sampling_error(estimate, *own)
        if estimate.pf == 0:
            safe = runs.u[~runs.failed]
            high = max(high, interval.unseen_probability(safe, evidence.rng("unseen")))
        return own, (low, min(high + runs.hidden_mass(evidence), 1.0))

    def status(self, standing: Standing) -> Status:
        evidence = standing.evidence
        if evidence and standing.status is Status.CONVERGED:
            hidden = FailedRuns.of(evidence).hidden_mass(evidence)
            vouched_for = hidden <= _HIDDEN_SHARE * evidence.estimate.pf
            return Status.CONVERGED if vouched_for else Status.SOLVER_FAILING
        if failing_streak(standing.runs):
            return Status.SOLVER_FAILING
        if evidence and _runs_in_vain(standing.history) >= _patience(evidence.inputs.dimension):
            return Status.NO_FAILURE_FOUND
        return standing.status

    def advice(self, standing: Standing) -> str:
        return advice.advice(standing)

    def findings(self, evidence: Evidence) -> dict[str, Any]:
        inputs, limit_state = evidence.inputs, evidence.limit_state
        failures = evidence.estimate.failures
        if failures is None or len(failures) == 0:
            return {}
        points = inputs.to_physical(design_points.design_points(limit_state, failures)).tolist()
        return {
            "design_points": tuple(dict(zip(inputs.names, x, strict=True)) for x in points),
            "importance": design_points.importance(inputs, limit_state, failures),
        }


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
