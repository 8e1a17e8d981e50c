"""Bringing a study's stored runs together with the command as it is now."""

import contextlib
from collections.abc import Callable, Sequence
from typing import Any

from abpce_core import AbpceError, AskTell, InputError, Run
from abpce_solvers._command import Command
from abpce_solvers._reading.outcome import Outcome, tell
from abpce_solvers._running.results import Results, has_values
from abpce_solvers._running.solver import PATTERNS, Solver, changes_between

_WAYS_ON = (
    "If the results are not affected, as by a comment, keep the runs: `abpce run --keep-runs`, or "
    "keep_runs=True in Python.\nOtherwise start afresh: `abpce run --afresh`, or another path."
)


def told_runs(study: AskTell[Any]) -> list[Run]:
    return [run for run in study.runs if not run.pending]


def resume(study: AskTell[Any], solver: Solver, *, keep_runs: bool) -> None:
    """Refuses a changed model, reads finished runs again if need be, and declares the model."""
    told = told_runs(study)
    changes = changes_between(study.declared_model, solver.fingerprint)
    if changes and not keep_runs:
        if any(has_values(run) or not run.failed for run in told):
            raise InputError(
                f"The stored runs are of another model: {changes} changed.\n{_WAYS_ON}"
            )
        study.release([run.x for run in told])  # all failed, and the model has been mended
    if study.declared_model.get(PATTERNS) != solver.fingerprint[PATTERNS]:
        _read_again(study, solver.results, keep_runs=keep_runs)
    elif study.reading:  # of a large mesh the store has only what an earlier formula needed
        lacking = [run for run in study.runs if run.failed and run.responses]
        with contextlib.suppress(InputError):  # they stay failed runs
            tell(study, _outcomes(lacking, solver.results), replace=True)
    study.declare(model=solver.fingerprint)


def _read_again(study: AskTell[Any], results: Results, *, keep_runs: bool) -> None:
    told = told_runs(study)
    outcomes = _outcomes(told, results)
    gone = [run for run in told if run.model and has_values(run) and run not in outcomes]
    if gone and not keep_runs:
        raise InputError(
            f"How the outputs are read has changed, but {len(gone)} runs cannot be read again, "
            f"since their folders have gone from {results.root}.\n{_WAYS_ON}"
        )
    reasons = [outcome.reason for run, outcome in outcomes.items() if has_values(run)]
    if reasons and all(reasons):
        raise InputError(
            f"No finished run can be read any more, so nothing was changed:\n{reasons[0]}\n"
            f"Mend the outputs, finished_if or collapsed_if, and run again."
        )
    tell(study, outcomes, replace=True)


def _outcomes(runs: Sequence[Run], results: Results) -> dict[Run, Outcome]:
    return {
        run: results.read(folder) for run in runs if (folder := results.finished_folder(run.key))
    }


def remarks(study: AskTell[Any], command_now: Callable[[], Command]) -> list[str]:
    """What a reader of the study's result should know of its runs and the present command."""
    found: list[str] = []
    if not study.declared_model:
        return found
    try:
        found += Results(command := command_now()).remarks(study.runs)
        now = Solver(command, study.inputs).fingerprint
    except (AbpceError, OSError) as error:
        return [*found, f"The model cannot be compared with that of the runs: {error}"]
    if changes := changes_between(study.declared_model, now):
        found.append(f"Beware: this is the result of an earlier model, since {changes} changed.")
    elif study.declared_model.get(PATTERNS) != now.get(PATTERNS):
        found.append("Beware: how the outputs are read has changed. `abpce run` reads them again.")
    return found
