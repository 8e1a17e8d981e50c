"""Reading what a run's folder says."""

import json
import statistics
from collections.abc import Iterator, Sequence
from pathlib import Path

from abpce_core import InputError, Run
from abpce_solvers import _supervisor
from abpce_solvers._command import Command
from abpce_solvers._output import read_outputs
from abpce_solvers._reading.conditions import Condition
from abpce_solvers._reading.outcome import COLLAPSED, Outcome
from abpce_solvers._reading.reasons import last_words
from abpce_solvers._reading.values import read_output

_FAR_SHORTER = 0.6  # of the usual number of lines
_FEWEST_RUNS = 3  # to say what is usual
_MOST_RUNS = 0.6  # if this share of the runs has just as many lines, any shorter run stands out


def has_values(run: Run) -> bool:
    return bool(run.outputs or run.responses)


class Results:
    """The folders of one command's runs."""

    def __init__(self, command: Command) -> None:
        self._outputs, self._steps = read_outputs(command.outputs), len(command.chain)
        self._finished_if = Condition.of(command.finished_if, "finished_if")
        self._collapsed_if = Condition.of(command.collapsed_if, "collapsed_if")
        conditions = [each for each in (self._finished_if, self._collapsed_if) if each]
        self.root = command.base / command.folder
        self.files = [output.file for output in self._outputs.values()]
        self.files += [condition.file for condition in conditions if condition.file]
        self.exit_codes = [each.exit_code for each in conditions]

    @property
    def patterns(self) -> str:
        """All that decides what is read. The limits do not."""
        outputs = {
            name: [o.file, o.regex, o.column, o.match]
            + ([o.after, o.until] if o.after or o.until else [])  # stored ones may lack these
            for name, o in self._outputs.items()
        }
        return json.dumps(
            [outputs, str(self._finished_if), str(self._collapsed_if)], sort_keys=True
        )

    def folder(self, key: str, retry: int = 0) -> Path:
        return self.root / (f"{key}.retry{retry}" if retry else key)

    def finished_folder(self, key: str) -> Path | None:
        """That of the run's last try."""
        retry = 0
        while key and (self.folder(key, retry) / _supervisor.ENDED).exists():
            retry += 1
        return self.folder(key, retry - 1) if retry else None

    def read(self, folder: Path) -> Outcome:
        ending = json.loads((folder / _supervisor.ENDED).read_text())
        try:
            return self._outcome(folder, ending["failure"], ending.get("exit_code"))
        except InputError as error:
            logs = _supervisor.logs(folder, ending.get("step", 0), self._steps)
            words = last_words(logs, crashed=not str(error).startswith("in "))
            return Outcome(reason=f"{error}{': ' if words else ''}{words}\nLogs: {folder}")

    def _outcome(self, folder: Path, failure: str, exit_code: int | None) -> Outcome:
        steps, finished_if = range(self._steps), self._finished_if
        streams = [log for step in steps for log in _supervisor.logs(folder, step, self._steps)]
        if self._collapsed_if and self._collapsed_if.holds(folder, streams, exit_code):
            return COLLAPSED
        is_expected = finished_if and exit_code and exit_code == finished_if.exit_code
        if failure and not is_expected:
            raise InputError(failure)
        if finished_if and not finished_if.holds(folder, streams, exit_code):
            raise InputError(f"the run did not meet finished_if ({finished_if})")
        return Outcome(outputs={n: read_output(o, folder).value for n, o in self._outputs.items()})

    def cut_short(self, runs: Sequence[Run]) -> dict[Run, Outcome]:
        """Runs that wrote less of a file than nearly all others, which wrote just the same."""
        found = {}
        for name, lines, usual in self._lengths(runs):
            share = [*lines.values()].count(usual) / len(lines)
            is_fixed = share >= _MOST_RUNS and name != _supervisor.STDOUT
            for run in (run for run, count in lines.items() if is_fixed and count < usual):
                found[run] = Outcome(
                    reason=f"{name} is shorter than its usual {usual} lines. Set finished_if or "
                    f"collapsed_if, to tell whether the analysis stopped half-way.\n"
                    f"Logs: {self.finished_folder(run.key)}"
                )
        return found

    def remarks(self, runs: Sequence[Run]) -> Iterator[str]:
        """Signs of a mistake that are no proof, as a short file whose length varies anyway."""
        yield from self._limits_of_the_other_sign(runs)
        for name, lines, usual in self._lengths(runs):
            if short := [run for run, count in lines.items() if count < _FAR_SHORTER * usual]:
                yield (
                    f"Beware: {name} is shorter than its usual {usual} lines in {len(short)} runs, "
                    f"such as run {short[0].id} with {lines[short[0]]}.\nIf the analysis stopped "
                    f"half-way there, this result is wrong: set finished_if or collapsed_if."
                )

    def _limits_of_the_other_sign(self, runs: Sequence[Run]) -> Iterator[str]:
        """A sag is printed as negative, and its limit is easily typed as a size."""
        for name, output in self._outputs.items():
            values = [run.outputs[name] for run in runs if name in run.outputs]
            if not output.is_plain or len(output.stated_limits) != 1 or len(values) < _FEWEST_RUNS:
                continue
            ((side, limit),) = output.stated_limits.items()
            is_a_size = limit > 0 if side == "above" else limit < 0
            if is_a_size and all(value * limit < 0 for value in values):
                other = "below" if side == "above" else "above"
                yield (
                    f"Beware: in every run, {name} has the opposite sign to its limit of {limit:g}."
                    f"\nIf its size counts, this result is wrong: set fails_{other} = {-limit:g}."
                )

    def _lengths(self, runs: Sequence[Run]) -> Iterator[tuple[str, dict[Run, int], int]]:
        """Each output file, its lines in each run, and their median; none given `finished_if`."""
        folders = {run: self.finished_folder(run.key) for run in runs if has_values(run)}
        for name in [] if self._finished_if else sorted({o.file for o in self._outputs.values()}):
            paths = {run: folder / name for run, folder in folders.items() if folder}
            lines = {run: p.read_bytes().count(b"\n") for run, p in paths.items() if p.is_file()}
            if len(lines) >= _FEWEST_RUNS:
                yield name, lines, statistics.median_high(lines.values())
