"""A result in plain words: what the status means, what to beware of, what to try next."""

import collections
from collections.abc import Iterator

from abpce_core import Standing, Status, failing_streak
from abpce_methods._judging.failed_runs import FailedRuns


def advice(standing: Standing) -> str:
    sentences = [_verdict(standing), *_failed_runs(standing)]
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
        return (
            f"The last {streak} runs failed." if streak else "Failed runs hide part of the answer."
        ) + (
            " Mend the model and release the failed runs to go on. If a run fails because the"
            " structure does, tell a negative value for it."
        )
    if evidence is None:
        if status is Status.RUNNING:
            return "There is no estimate until the initial design has been told."
        return "The budget ended before three runs had succeeded. Raise max_evaluations."
    low, high = standing.history[-1].interval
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
    causes = "; ".join(f"{reason[:200]} ({count})" for reason, count in reasons.most_common(3))
    yield f"{len(failed)} of {len(told)} runs failed and were not fitted: {causes}."
    if evidence is None:
        return
    runs = FailedRuns.of(evidence)
    if safe := int((evidence.limit_state.predict(runs.u[runs.failed]) > 0).sum()):
        yield f"{safe} of them lie where the surrogate predicts a safe state."
    if (share := runs.share_of_limit_state(evidence.estimate)) > 0.05:
        yield (
            f"Failed runs lie where the answer is decided: about {share:.0%} of the limit state "
            f"is extrapolated."
        )
    if (hidden := runs.hidden_mass(evidence)) > 0.01 * evidence.estimate.pf:
        yield (
            f"A probability of about {hidden:.1e} lies among failed runs and cannot "
            f"be called safe; the interval includes it."
        )
