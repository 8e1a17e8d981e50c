"""A result in plain words: what the status means, what to beware of, what to try next."""

import collections
from collections.abc import Iterator, Sequence

from abpce_core._analysis import Analysis, Setup
from abpce_core._failed_runs import failing_streak
from abpce_core._ledger import Run
from abpce_core._result import Status


def explain(status: Status, setup: Setup, told: Sequence[Run], analysis: Analysis | None) -> str:
    sentences = [_verdict(status, setup, told, analysis), *_failed_runs(told, analysis)]
    if analysis and status is not Status.RUNNING and 0.1 < analysis.estimate.cov < float("inf"):
        sentences.append(
            f"The sampling CoV is {analysis.estimate.cov:.0%}: give the estimator more samples, "
            f"or choose one for small probabilities."
        )
    return " ".join(sentences)


def _verdict(status: Status, setup: Setup, told: Sequence[Run], analysis: Analysis | None) -> str:
    if status is Status.SOLVER_FAILING:
        streak = failing_streak(told)
        return (
            f"The last {streak} runs failed." if streak else "Failed runs hide part of the answer."
        ) + (
            " Mend the model and release the failed runs to go on. If a run fails because the"
            " structure does, tell a negative value for it."
        )
    if analysis is None:
        if status is Status.RUNNING:
            return "There is no estimate until the initial design has been told."
        return "The budget ended before three runs had succeeded. Raise max_evaluations."
    low, high = analysis.record.interval
    if status is Status.CONVERGED:
        if probes := sum(check.probe for check in analysis.checks):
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
        f"Not converged: the budget of {setup.budget} runs ended before the stopping criterion "
        f"was met and confirmed. Rely on the interval, {low:.1e} to {high:.1e}, and not on Pf. "
        f"Raise max_evaluations to go on. If the interval has stopped shrinking, try another "
        f"surrogate, or tell separate failure modes as the outputs of a system."
    )


def _failed_runs(told: Sequence[Run], analysis: Analysis | None) -> Iterator[str]:
    failed = [run for run in told if run.failed]
    if not failed:
        return
    reasons = collections.Counter(
        run.reason.partition("\n")[0] or "the model gave NaN" for run in failed
    )
    causes = "; ".join(f"{reason[:200]} ({count})" for reason, count in reasons.most_common(3))
    yield f"{len(failed)} of {len(told)} runs failed and were not fitted: {causes}."
    if analysis is None:
        return
    runs = analysis.failed_runs
    if safe := int((analysis.limit_state.predict(runs.u[runs.failed]) > 0).sum()):
        yield f"{safe} of them lie where the surrogate predicts a safe state."
    if (share := runs.share_of_limit_state(analysis.estimate)) > 0.05:
        yield (
            f"Failed runs lie where the answer is decided: about {share:.0%} of the limit state "
            f"is extrapolated."
        )
    if analysis.hidden_mass > 0.01 * analysis.estimate.pf:
        yield (
            f"A probability of about {analysis.hidden_mass:.1e} lies among failed runs and cannot "
            f"be called safe; the interval includes it."
        )
