"""A result in plain words: what the status means, what to beware of, what to try next."""

import collections
from collections.abc import Iterator

import numpy as np

from abpce_core import Evidence, Standing, Status, failing_streak
from abpce_methods._judging.failed_runs import has_run_every_point
from abpce_methods._judging.readings import Readings

_HOW_TO_DECLARE = (
    "If a run gives no value because the structure collapses, tell -inf for it: in a study file "
    "set collapsed_if, and in a results table write collapsed."
)


def advice(standing: Standing) -> str:
    sentences = [_verdict(standing), *_failed_runs(standing)]
    if standing.evidence:
        sentences += _remarks(standing.evidence)
    cov = standing.evidence.estimate.cov if standing.evidence else 0.0
    if standing.status is not Status.RUNNING and 0.1 < cov < float("inf"):
        sentences.append(
            f"The sampling CoV is {cov:.0%}: give the estimator more samples, or choose one for "
            f"small probabilities."
        )
    return " ".join(sentences)


def _verdict(standing: Standing) -> str:
    status, told, evidence = standing.status, standing.runs, standing.evidence
    if status is Status.SOLVER_FAILING:
        streak = failing_streak(told)
        cause = (
            f"The last {streak} runs failed." if streak else "Failed runs hide part of the answer."
        )
        return f"{cause} Mend the model and release the failed runs to go on."
    if evidence is None:
        if status is Status.RUNNING:
            return "There is no estimate until the initial design has been told."
        return "The budget ended before three runs had succeeded. Raise max_evaluations."
    low, high = standing.history[-1].interval
    if has_run_every_point(evidence):
        return f"The inputs are discrete, and all their {len(told)} points have been run."
    if status is Status.CONVERGED:
        if probes := sum(check.probe for check in evidence.checks):
            return f"The stopping criterion is met, after {probes} probes for unseen failure modes."
        return "The stopping criterion is met. No probes for unseen failure modes were run."
    if status is Status.NO_FAILURE_FOUND:
        return (
            f"No failure region was found, so Pf is likely below {high:.1e}; it is not known to "
            f"be 0. Check the sign of g (failure is g <= 0), that g responds to the inputs, and "
            f"that the estimator can reach a probability as small as you expect."
        )
    if status is Status.RUNNING:
        return "The estimate is provisional: the search is not finished."
    return (
        f"Not converged: the budget of {standing.budget} runs ended before the stopping criterion "
        f"was met and confirmed. Rely on the interval, {low:.1e} to {high:.1e}, and not on Pf. "
        f"Raise max_evaluations to go on. If the interval has stopped shrinking, try another "
        f"surrogate, or tell separate failure modes as the outputs of a system."
    )


def _failed_runs(standing: Standing) -> Iterator[str]:
    told, evidence = standing.runs, standing.evidence
    failed = [run for run in told if run.failed]
    if not failed:
        return
    reasons = collections.Counter(
        run.reason.partition("\n")[0] or "the model gave NaN" for run in failed
    )
    causes = "; ".join(f"{reason[:500]} ({count})" for reason, count in reasons.most_common(3))
    yield f"{len(failed)} of {len(told)} runs failed and were not fitted: {causes}."
    readings = Readings(evidence) if evidence else None
    if readings is None:
        yield _HOW_TO_DECLARE
    elif readings.may_differ or readings.hide_the_failure_domain:
        yield (
            "They lie where the answer is decided, so it hangs on what those runs mean: the "
            "interval holds both readings, that they are collapses and that they are not."
        )
        if readings.collapsed:
            yield f"As collapses they would make Pf about {readings.collapsed.estimate.pf:.1e}."
        yield _HOW_TO_DECLARE
    elif standing.status is Status.SOLVER_FAILING:
        yield _HOW_TO_DECLARE


def _remarks(evidence: Evidence) -> Iterator[str]:
    yield from evidence.inputs.remarks
    values = {run.y for run in evidence.runs if not run.failed}
    if len(values) == 1 and np.isfinite([*values]).all():
        yield (
            "Beware: every run gave exactly the same value. Unless that means a pass, the model "
            "does not see the inputs or an old result is being read, and nothing here holds."
        )
    ensembles = evidence.limit_state.ensembles
    for number, ensemble in enumerate(ensembles, 1):
        if remark := getattr(ensemble, "remark", ""):
            yield f"Output {number}: {remark}" if len(ensembles) > 1 else remark
    if evidence.limit_state.predict(np.zeros((1, evidence.inputs.dimension)))[0] <= 0:
        yield (
            "The structure fails even at the mean point (every input at its median): "
            "check the sign of g, since failure is g <= 0."
        )
