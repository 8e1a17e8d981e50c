"""An external solver as the model."""

import base64
import contextlib
import json
import os
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs

from abpce_core import AbpceError, InputError, Limit, Run
from abpce_solvers import _supervisor
from abpce_solvers._conditions import Condition
from abpce_solvers._outcome import COLLAPSED, Outcome
from abpce_solvers._output import Output, is_number
from abpce_solvers._paths import stays_inside
from abpce_solvers._reading import read_output
from abpce_solvers._templates import check_markers, render

_MAX_TEMPLATE_BYTES = 200_000_000


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(path).absolute()


@attrs.frozen
class Command:
    """A program that is started without a shell, in a new folder for each run.

    Parameters
    ----------
    command : list of str
        The program and its arguments, which may hold markers. One that names a file in `base`,
        and is not copied to the run's folder, gets that file's full path.
    outputs : mapping of names to Output
        One for each column of y.
    templates, files : list of str
        Copied from `base` to the run's folder: the former with markers filled in, the latter,
        which may be folders, as they are.
    finished_if, collapsed_if : mapping, optional
        With the keys `regex`, `file` and `exit_code`. A run that meets `collapsed_if` is a
        collapse. Otherwise one that does not meet `finished_if` says nothing.
    timeout : float, optional
        Seconds after which the solver and its child processes are ended.
    retries : int
        How often a failed run is tried again.
    base, folder : path
        What relative paths start from, and where in it the runs' folders go.
    """

    command: Sequence[str]
    outputs: Mapping[str, Output] = attrs.field(factory=lambda: {"g": Output()})
    templates: Sequence[str] = attrs.field(default=(), kw_only=True)
    files: Sequence[str] = attrs.field(default=(), kw_only=True)
    finished_if: Mapping[str, object] | None = attrs.field(default=None, kw_only=True)
    collapsed_if: Mapping[str, object] | None = attrs.field(default=None, kw_only=True)
    timeout: float | None = attrs.field(default=None, kw_only=True)
    retries: int = attrs.field(default=0, kw_only=True)
    base: Path = attrs.field(default=Path(), converter=_absolute, kw_only=True)
    folder: str | os.PathLike[str] = attrs.field(default="runs", kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name in ("command", "templates", "files"):
            words = getattr(self, name)
            if not isinstance(words, list | tuple) or not all(isinstance(w, str) for w in words):
                raise InputError(f'{name} must be a list of words, like ["a", "b"], not {words!r}.')
        if not self.command:
            raise InputError("command must name a program.")
        if self.timeout is not None and not (is_number(self.timeout) and self.timeout > 0):
            raise InputError(f"timeout must be a number of seconds above 0, not {self.timeout!r}.")
        if type(self.retries) is not int or not 0 <= self.retries <= 100:
            raise InputError(f"retries must be a whole number up to 100, not {self.retries!r}.")
        if not self.outputs or not all(isinstance(o, Output) for o in self.outputs.values()):
            raise InputError("outputs must map at least one name to an Output.")
        self._conditions()

    def _conditions(self) -> tuple[Condition | None, Condition | None]:
        return Condition.of(self.finished_if, "finished_if"), Condition.of(
            self.collapsed_if, "collapsed_if"
        )

    def _limits(self) -> list[Limit]:
        return [limit for name, output in self.outputs.items() for limit in output.limits(name)]

    def _placed(self, names: Sequence[str]) -> dict[str, Path]:
        """Where each file goes in a run's folder, and where it comes from."""
        return {str(Path(n)) if stays_inside(n) else Path(n).name: self.base / n for n in names}

    def _words(self, values: Mapping[str, float]) -> list[str]:
        local = {*self._placed([*self.templates, *self.files])}
        local |= {output.file for output in self.outputs.values()}
        words = [os.fsdecode(render(os.fsencode(w), repr(w), values)) for w in self.command]
        return [
            str(self.base / w) if str(Path(w)) not in local and os.path.isfile(self.base / w) else w
            for w in words
        ]

    def _check(self, values: Mapping[str, float], *, here: bool) -> None:
        """Refuses, before any run, what would make every run fail or mislead."""
        placed = self._placed([*self.templates, *self.files])
        if len(placed) < len(self.templates) + len(self.files):
            raise InputError("Two of the templates and files would have the same name in a run.")
        for source in placed.values():
            if not source.exists():
                raise InputError(f"{source} does not exist.")
        for name, output in self.outputs.items():
            if any(
                (self.base / output.file).exists() and Path(output.file).is_relative_to(p)
                for p in placed
            ):
                raise InputError(
                    f"Output {name!r} would be read from a copied file, {output.file}."
                )
        used = set()
        for word in self.command:
            used |= check_markers(os.fsencode(word), repr(word), values)
        for name, source in self._placed(self.templates).items():
            if not source.is_file() or source.stat().st_size > _MAX_TEMPLATE_BYTES:
                raise InputError(f"Template {source} must be a file of at most 200 MB.")
            used |= check_markers(source.read_bytes(), name, values)
            render(source.read_bytes(), name, values)
        if not used:
            raise InputError(
                "No template or argument has a marker such as {{ name }} for an input."
            )
        program = self._words(values)[0]
        if here and str(Path(program)) not in placed and shutil.which(program) is None:
            raise InputError(f"The program {program!r} was not found, or is not executable.")

    def _folders(self, run: Run) -> list[Path]:
        names = [run.key, *(f"{run.key}.retry{n + 1}" for n in range(self.retries))]
        return [self.base / self.folder / name for name in names]

    def _evaluate(self, run: Run, names: Sequence[str]) -> Outcome:
        values = dict(zip(names, run.x, strict=True))
        for folder in self._folders(run):
            try:
                self._supervise(folder, values)
                return self._read(folder)
            except InputError as error:
                reason = f"{error}{_last_words(folder)}\nLogs: {folder}"
        return Outcome.failed(reason)

    def _read(self, folder: Path) -> Outcome:
        ending = json.loads((folder / _supervisor.ENDED).read_text())
        state = (
            folder,
            [folder / _supervisor.STDOUT, folder / _supervisor.STDERR],
            ending.get("exit_code"),
        )
        finished_if, collapsed_if = self._conditions()
        if collapsed_if and collapsed_if.holds(*state):
            return COLLAPSED
        expected_code = finished_if and finished_if.exit_code is not None
        if ending["failure"] and not expected_code:
            raise InputError(ending["failure"])
        if finished_if and not finished_if.holds(*state):
            raise InputError(f"the run did not meet finished_if ({finished_if})")
        outputs = {name: read_output(output, folder) for name, output in self.outputs.items()}
        return Outcome(
            [limit.margin(outputs[limit.output]) for limit in self._limits()], "", outputs
        )

    def _supervise(self, folder: Path, values: Mapping[str, float]) -> None:
        decks = {
            name: (
                base64.b64encode(render(path.read_bytes(), name, values)).decode(),
                path.stat().st_mode,
            )
            for name, path in self._placed(self.templates).items()
        }
        job = {
            "folder": str(folder),
            "command": self._words(values),
            "decks": decks,
            "copies": {name: str(path) for name, path in self._placed(self.files).items()},
            "outputs": [output.file for output in self.outputs.values()],
            "timeout": self.timeout,
        }
        supervisor = subprocess.run(
            [sys.executable, "-I", "-S", _supervisor.__file__],
            input=json.dumps(job).encode(),
            capture_output=True,
            start_new_session=True,
        )
        if not (folder / _supervisor.ENDED).exists():
            cause = supervisor.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise AbpceError(f"The run in {folder} was cut short. {cause}".strip())

    def _stop_file(self, run: Run) -> Path:
        return _supervisor.stop_file(self._folders(run)[0])

    @contextlib.contextmanager
    def _sole_driver(self) -> Iterator[None]:
        folder = self.base / self.folder
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(_supervisor.held(folder / ".locks" / "driver", wait=1))
            except sqlite3.OperationalError as error:
                raise InputError(
                    f"Another process is running a study in {folder} ({error})."
                ) from None
            yield


def _last_words(folder: Path) -> str:
    """The last line of the error log, or else a line of the output that speaks of an error."""
    for name in (_supervisor.STDERR, _supervisor.STDOUT):
        with contextlib.suppress(OSError), open(folder / name, "rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - 8000, 0))
            lines = [line.strip() for line in log.read().decode(errors="replace").splitlines()]
            lines = [s for s in lines if s and (name == _supervisor.STDERR or "error" in s.lower())]
            if lines:
                return f": {lines[-1][:200]}"
    return ""
