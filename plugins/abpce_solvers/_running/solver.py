"""A command, checked against the inputs and ready to run."""

import base64
import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import psutil

from abpce_core import AbpceError, InputError, Inputs
from abpce_solvers import _supervisor
from abpce_solvers._command import Command, chain_of
from abpce_solvers._decks import slips
from abpce_solvers._decks.layout import Layout
from abpce_solvers._decks.templates import EVERY_INPUT, TRIAL_SEED, markers_in, render
from abpce_solvers._reading.outcome import Outcome
from abpce_solvers._running.results import Results

COMMAND, PATTERNS = "(command)", "(patterns)"  # the entries of a fingerprint that are no files

_INSTALLED_IN = Path(__file__).parents[2]  # the folder that holds abpce's packages
_MAX_TEMPLATE_BYTES = 200_000_000
_LONGEST_ARGUMENT = 4000  # characters; cmd on Windows takes 8191 in the whole line
_KILLS = 3  # a solver that is killed so often at one point, as for memory, makes a failed run
_GRACE = 1.0  # seconds in which the signal that felled a solver may reach the driver too


class Solver:
    """Refuses, before any run, what would make every run fail or mislead."""

    def __init__(
        self,
        command: Command,
        inputs: Inputs,
        *,
        any_model: bool = False,
        are_responses: bool = False,
    ) -> None:
        """With `any_model`, a pending run that an earlier model has finished is accepted."""
        self._command, self._inputs, self._any_model = command, inputs, any_model
        self._chain, self.results = chain_of(command), Results(command, are_responses=are_responses)
        self._layout = layout = Layout(
            command.base, command.templates, command.files, self._chain, self.results.files
        )
        self._check_files()
        # Read once, so that an edit cannot reach half of a study's runs.
        self.templates = {name: path.read_bytes() for name, path in layout.templates.items()}
        self._modes = {name: path.stat().st_mode for name, path in layout.templates.items()}
        self._used = self._check_markers()
        self._stamps = self._stamps_now()
        self.fingerprint = {COMMAND: self._portable_words(), **layout.digests()}
        self.digest = hashlib.sha256(json.dumps(self.fingerprint).encode()).hexdigest()
        self.fingerprint[PATTERNS] = self.results.patterns

    def __getstate__(self) -> dict[str, object]:
        """A worker needs no distributions, and a user's own may not survive the journey."""
        return {**vars(self), "_inputs": None}

    def _check_files(self) -> None:
        layout, runs = self._layout, Path(os.path.normpath(self.results.root))
        for source in (*layout.templates.values(), *layout.copies.values()):
            if not source.exists():
                raise InputError(f"{source} does not exist.")
            if runs.is_relative_to(source):
                raise InputError(
                    f"The folder {source} holds the runs themselves, so it cannot be copied into "
                    f"each. List the files that the solver needs, or move them to a sub-folder."
                )
        for source in layout.templates.values():
            if not source.is_file() or source.stat().st_size > _MAX_TEMPLATE_BYTES:
                raise InputError(f"Template {source} must be a file of at most 200 MB.")
        for name in filter(layout.brings, self.results.files):
            raise InputError(
                f"A result would be read from a copied file, {name}. Remove the old one."
            )

    def _check_markers(self) -> set[str]:
        used = markers_in(self._chain, self.templates, tuple(self._inputs.stated))
        median = self._inputs.named(self._inputs.to_physical([0.0] * self._inputs.dimension))
        self.decks(median)
        self._first_words = self.words(median)
        return used

    def check_before_running(self, *, here: bool, used_elsewhere: Collection[str] = ()) -> None:
        """`here`: the runs are made on this machine, so the programs must be found on it."""
        slips.check_programs(self._first_words, self._layout, here=here)
        slips.check_scripts(self._first_words, self._layout)
        if unused := [n for n in self._random(self.unseen) if n not in used_elsewhere]:
            slips.check_unused(unused, self._layout)

    def check_sees_only(self, model_inputs: Collection[str]) -> None:
        for name in self._random(sorted(self._used - {EVERY_INPUT, *model_inputs})):
            raise InputError(f"A marker uses {name!r}, so that must be among the model_inputs.")

    def _random(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if not isinstance(self._inputs.stated[name], int | float)]

    @property
    def unseen(self) -> list[str]:
        """The inputs that no marker uses."""
        return (
            []
            if EVERY_INPUT in self._used
            else [n for n in self._inputs.stated if n not in self._used]
        )

    @property
    def copied(self) -> list[str]:
        return list(self._layout.copies)

    def _portable_words(self) -> str:
        """The command without the places of Python, abpce and the study, any of which may move."""
        places = {
            sys.executable: "python",
            str(_INSTALLED_IN): "",
            str(self._command.base): ".",
        }
        chain = [list(words) for words in self._chain]
        for place, name in places.items():
            chain = [
                [w.replace(place, name, 1) if w.startswith(place) else w for w in ws]
                for ws in chain
            ]
        return json.dumps(chain, ensure_ascii=False)

    def _stamps_now(self) -> dict[Path, tuple[int, int]]:
        filled = set(self._layout.templates.values())
        states = {path: path.stat() for path in self._layout.sources() if path not in filled}
        return {path: (state.st_size, state.st_mtime_ns) for path, state in states.items()}

    def check_unchanged(self) -> None:
        now = self._stamps_now()
        if now != self._stamps:
            digests = self._layout.digests()
            for path in sorted({path for path, _ in now.items() ^ self._stamps.items()}):
                name = self._layout.label(path)
                if digests.get(name) != self.fingerprint.get(name):
                    raise InputError(
                        f"{name} changed while the study was running. No run is lost.\n"
                        f"Undo the change and run again, or keep it with `abpce run --keep-runs`."
                    )
            self._stamps = now

    def decks(self, values: Mapping[str, float], seed: int = TRIAL_SEED) -> dict[str, bytes]:
        return {
            name: render(template, name, values, seed) for name, template in self.templates.items()
        }

    def words(self, values: Mapping[str, float]) -> list[list[str]]:
        return self._words_and_files(values)[0]

    def _words_and_files(
        self, values: Mapping[str, float], seed: int = TRIAL_SEED
    ) -> tuple[list[list[str]], dict[str, bytes]]:
        files: dict[str, bytes] = {}

        def filled(word: str, position: int) -> str:
            text = render(os.fsencode(word), repr(word), values, seed)
            if self._command.argument_files and len(text) > _LONGEST_ARGUMENT:
                name = f"argument{len(files) + 1}.txt"
                files[name] = text
                return f"@{name}"
            return self._layout.word(os.fsdecode(text), is_program=position == 0)

        return [[filled(word, i) for i, word in enumerate(words)] for words in self._chain], files

    def hints(self, key: str, reason: str) -> list[str]:
        """What the user's files suggest about a run that has failed."""
        folder = self.results.finished_folder(key)
        if folder is None:
            return []
        return slips.hint_of_files(self._layout, self.templates, reason.partition("\n")[0], folder)

    def stop_file(self, key: str) -> Path:
        return _supervisor.stop_file(self.results.folder(key))

    def evaluate(self, key: str, values: Mapping[str, float], seed: int = TRIAL_SEED) -> Outcome:
        """An `AbpceError` leaves the point pending: the fault was not its own."""
        for retry in range(self._command.retries + 1):
            folder = self.results.folder(key, retry)
            try:
                killed = self._supervise(folder, values, seed)
            except InputError as error:
                return Outcome.failed(str(error))
            outcome = (
                Outcome.failed(f"{killed}\nLogs: {folder}") if killed else self.results.read(folder)
            )
            if not outcome.reason:
                break
            if self._is_stopping(key):
                (folder / _supervisor.ENDED).unlink(missing_ok=True)
                raise AbpceError(f"The run in {folder} was stopped.")
        return outcome

    def _is_stopping(self, key: str) -> bool:
        deadline = time.monotonic() + _GRACE
        while not self.stop_file(key).exists() and time.monotonic() < deadline:
            time.sleep(0.05)
        return self.stop_file(key).exists()

    def _supervise(self, folder: Path, values: Mapping[str, float], seed: int) -> str:
        """Gives "" once the folder holds a finished run, or says how the solver was killed."""
        chain, arguments = self._words_and_files(values, seed)
        decks, modes = (
            self.decks(values, seed) | arguments,
            dict.fromkeys(arguments, 0o644) | self._modes,
        )
        job = {
            "folder": str(folder),
            "chain": chain,
            "decks": {n: (base64.b64encode(d).decode(), modes[n]) for n, d in decks.items()},
            "copies": {name: str(path) for name, path in self._layout.copies.items()},
            "outputs": self.results.files,
            "own_codes": self.results.exit_codes,
            "timeout": self._command.timeout,
            "model": self.digest,
            "any_model": self._any_model,
            "psutil": str(Path(psutil.__file__).parent.parent),
        }
        causes = []
        for _ in range(_KILLS):
            watcher = subprocess.run(
                [sys.executable, "-I", "-S", _supervisor.__file__],
                input=json.dumps(job).encode(),
                capture_output=True,
                **_supervisor.APART,
            )
            if watcher.returncode == 0 and (folder / _supervisor.ENDED).exists():
                return ""
            causes.append(watcher.stderr.decode(errors="replace").strip().rpartition("\n")[2])
            was_killed = watcher.returncode == _supervisor.KILLED or not causes[-1]
            if not was_killed or self._is_stopping(folder.name):
                break
        else:
            if all(causes):
                return f"{causes[-1]}, {_KILLS} times over. Is it out of memory?"
        happened = f"The run in {folder} was cut short, and stays pending. {causes[-1]}".strip()
        raise AbpceError(f"{happened}\nNo finished run is lost. Remove the cause, and run again.")
