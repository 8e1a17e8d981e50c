"""One run at the mean point, to see whether a solver is coupled as intended."""

import hashlib
import json
import math
import shlex
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError, Inputs
from abpce_methods.api import Formula
from abpce_solvers import _supervisor
from abpce_solvers._command import Command
from abpce_solvers._decks.templates import text_of
from abpce_solvers._formulas.checks import Checks
from abpce_solvers._output import need_a_formula
from abpce_solvers._reading.outcome import COLLAPSED, Outcome
from abpce_solvers._reading.reasons import last_words
from abpce_solvers._reading.shown import output_lines
from abpce_solvers._running.executors import sole_driver
from abpce_solvers._running.solver import Solver

_MOST_LINES = 40  # of one deck


@attrs.frozen
class Trial:
    """What `check` saw. It prints as a report."""

    gave_values: bool
    _lines: tuple[str, ...]

    def __str__(self) -> str:
        return "\n".join(self._lines)


def check(inputs: Inputs, command: Command, *, model_inputs: Iterable[str] | None = None) -> Trial:
    """Run the `command` once, at the mean point of the `inputs`.

    If only patterns or limits have changed since the last check, its run is read again.
    `model_inputs` are by default those with a marker.
    """
    solver, values = Solver(command, inputs), _mean_point(inputs)
    has_formula = need_a_formula(command.outputs)
    checks = Checks(command.outputs, inputs, inputs.stated) if has_formula else None
    solver.check_before_running(here=True, used_elsewhere=checks.inputs if checks else ())
    unseen = solver.unseen
    if model_inputs is not None:
        solver.check_sees_only(seen := Formula.seen_inputs(inputs, model_inputs))
        unseen = [name for name in inputs.stated if name in unseen or name not in seen]
    key = "check-" + hashlib.sha256(f"{solver.digest}{values}".encode()).hexdigest()[:8]
    folder = solver.results.folder(key)
    with sole_driver(None, solver.results.root):
        is_old = _keep_or_forget(folder, f"{solver.results.patterns}{command.outputs}")
        solver.stop_file(key).unlink(missing_ok=True)
        try:
            outcome = solver.evaluate(key, values)
        except KeyboardInterrupt:
            solver.stop_file(key).touch()
            raise
    lines = ["The mean point:", *(f"  {name} = {value!r:.80}" for name, value in values.items())]
    lines += [f"The solver does not see: {', '.join(unseen)}"] if unseen else []
    lines += _filled_lines(solver, values)
    lines += [f"Copied as they are: {', '.join(solver.copied)}"] if solver.copied else []
    lines.append(
        f"Read again, and not solved again, in {folder}:" if is_old else f"Run in {folder}:"
    )
    lines += [f"  {shlex.join(words)}" for words in solver.words(values)]
    lines += _ending(solver, key, outcome)
    if not outcome.outputs or (finished := solver.results.finished_folder(key)) is None:
        return Trial(False, tuple(lines))
    try:
        for line in output_lines(command.outputs, checks, values, finished):
            lines.append(line)
    except InputError as error:
        return Trial(False, (*lines, str(error)))
    if command.finished_if is None:
        lines.append("Set finished_if, if this solver can stop half-way and still exit with 0.")
    return Trial(True, tuple(lines))


def _keep_or_forget(folder: Path, question: str) -> bool:
    """Whether the last check's run serves: it ended well, and is now asked another question."""
    asked, notes = (
        folder.with_suffix(".txt"),
        list(folder.parent.glob(f"{folder.name}*/{_supervisor.ENDED}")),
    )
    ended_well = bool(notes) and not any(json.loads(note.read_text())["failure"] for note in notes)
    serves = ended_well and asked.exists() and asked.read_text(encoding="utf-8") != question
    for note in [] if serves else notes:
        note.unlink()
    asked.write_text(question, encoding="utf-8")
    return serves


def _mean_point(inputs: Inputs) -> dict[str, Any]:
    """A discrete or conditional input, and one without a mean, stays at its median."""
    x = inputs.to_physical(np.zeros(inputs.dimension))
    means = {
        marginal: marginal.moments()
        for marginal in set(inputs.marginals.values())
        if marginal.atoms is None or not marginal.atoms.are_all
    }
    for column, name in enumerate(inputs.names):
        mean, std = means.get(inputs.marginals.get(name), (math.nan, 0))  # type: ignore[arg-type]
        if math.isfinite(mean) and name not in inputs.parents:
            x[column] = float(f"{mean:.7g}") if not abs(mean) < 1e-7 * std else 0.0
    return inputs.named(x)


def _filled_lines(solver: Solver, values: Mapping[str, float]) -> Iterator[str]:
    for name, deck in solver.decks(values).items():
        unfilled = set(text_of(solver.templates[name]).splitlines())
        lines = enumerate(text_of(deck).splitlines(), 1)
        filled = [f"  {number:>5}: {line[:200]}" for number, line in lines if line not in unfilled]
        yield f"Filled in, in {name}:" if filled else f"Nothing is filled in, in {name}."
        yield from filled[:_MOST_LINES]
        if filled[_MOST_LINES:]:
            yield f"  and {len(filled) - _MOST_LINES} more lines"


def _ending(solver: Solver, key: str, outcome: Outcome) -> Iterator[str]:
    folder = solver.results.finished_folder(key)
    if outcome.reason or folder is None:
        yield f"The run failed: {outcome.reason}"
        yield from solver.hints(key, outcome.reason)
        return
    logs = [folder / _supervisor.STDOUT, folder / _supervisor.STDERR]
    if complaint := last_words(logs, crashed=False):
        yield f"The solver also said: {complaint}"
    if outcome == COLLAPSED:
        yield "The run met collapsed_if. A structure should not collapse at its mean point."
