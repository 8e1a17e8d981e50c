"""One run at the mean point, to see whether a solver is coupled as intended."""

import functools
import hashlib
import json
import math
import operator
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
from abpce_solvers._formulas.parsing import checks_of
from abpce_solvers._formulas.trees import names_in
from abpce_solvers._reading.outcome import COLLAPSED
from abpce_solvers._reading.reasons import last_words
from abpce_solvers._reading.shown import output_lines
from abpce_solvers._running.executors import sole_driver
from abpce_solvers._running.solver import Solver

_MOST_LINES = 40  # of one deck


@attrs.frozen
class Trial:
    """What `check` saw. It prints as a report."""

    gave_values: bool
    _lines: list[str]

    def __str__(self) -> str:
        return "\n".join(self._lines)


def check(inputs: Inputs, command: Command, *, model_inputs: Iterable[str] | None = None) -> Trial:
    """Run a solver once, at the mean point, to see what it gets and gives.

    If only patterns or limits have changed since the last check, that run is read again.

    Parameters
    ----------
    inputs : Inputs
    command : Command
    model_inputs : list of str, optional
        The inputs that the solver sees; by default those with a marker.

    Returns
    -------
    trial
        It prints as `abpce check` does. `gave_values` says whether the outputs could be
        read.
    """
    solver, values = Solver(command, inputs), _mean_point(inputs)
    checks = checks_of(command.outputs, inputs)
    in_formulas = {name for each in checks for name in names_in(each.margin)}
    seen = Formula.seen_inputs(inputs, model_inputs)
    solver.check_before_running(seen, in_formulas, here=True)
    unseen = [name for name in inputs.stated if name not in solver.marked.intersection(seen)]
    chain, files = solver.filled(values)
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
    if unseen:
        lines.append(f"The solver does not see: {', '.join(unseen)}")
    lines += _filled_lines(solver.templates, files)
    if solver.layout.copies:
        lines.append(f"Copied as they are: {', '.join(solver.layout.copies)}")
    lines.append(f"{'Read again, and not solved again,' if is_old else 'Run'} in {folder}:")
    lines += [f"  {shlex.join(words)}" for words in chain]
    finished = solver.results.finished_folder(key)
    if outcome.reason or finished is None:
        hint = solver.hint(key, outcome.reason)
        return Trial(False, [*lines, f"The run failed: {outcome.reason}{hint}"])
    if complaint := last_words(_supervisor.logs(finished, 0, 1), crashed=False):
        lines.append(f"The solver also said: {complaint}")
    if outcome == COLLAPSED:
        lines.append("The run met collapsed_if. A structure should not collapse at its mean point.")
        return Trial(False, lines)
    try:
        with np.errstate(all="ignore"):
            lines += output_lines(command.outputs, checks, values, finished)
    except InputError as error:
        return Trial(False, [*lines, str(error)])
    if command.finished_if is None:
        lines.append("Set finished_if, if this solver can stop half-way and still exit with 0.")
    return Trial(True, lines)


def _keep_or_forget(folder: Path, question: str) -> bool:
    """Whether the last check's run serves: it ended well, and is now asked another question."""
    asked = folder.with_suffix(".txt")
    notes = list(folder.parent.glob(f"{folder.name}*/{_supervisor.ENDED}"))
    ended_well = bool(notes) and not any(json.loads(note.read_text())["failure"] for note in notes)
    serves = ended_well and asked.exists() and asked.read_text(encoding="utf-8") != question
    for note in [] if serves else notes:
        note.unlink()
    asked.write_text(question, encoding="utf-8")
    return serves


def _mean_point(inputs: Inputs) -> dict[str, Any]:
    """A discrete or conditional input, and one without a mean, stays at its median."""
    x = inputs.to_physical(np.zeros(inputs.dimension))
    moments = functools.cache(operator.methodcaller("moments"))  # the points of a field share one
    for column, name in enumerate(inputs.names):
        marginal = inputs.marginals.get(name)
        if marginal is None or name in inputs.parents:
            continue
        mean, std = moments(marginal)
        if math.isfinite(mean) and not (marginal.atoms and marginal.atoms.are_all):
            x[column] = 0.0 if abs(mean) < 1e-7 * std else float(f"{mean:.7g}")
    return inputs.named(x)


def _filled_lines(templates: Mapping[str, bytes], files: Mapping[str, bytes]) -> Iterator[str]:
    for name, template in templates.items():
        unfilled = set(text_of(template).splitlines())
        lines = enumerate(text_of(files[name]).splitlines(), 1)
        filled = [f"  {number:>5}: {line[:200]}" for number, line in lines if line not in unfilled]
        yield f"Filled in, in {name}:" if filled else f"Nothing is filled in, in {name}."
        yield from filled[:_MOST_LINES]
        if filled[_MOST_LINES:]:
            yield f"  and {len(filled) - _MOST_LINES} more lines"
