"""A command, checked against the inputs and ready to run."""

import hashlib
import json
import os
import pickle
import subprocess
import sys
import textwrap
import time
from collections.abc import Collection, Mapping
from pathlib import Path

import psutil

from abpce_core import AbpceError, InputError, Inputs
from abpce_solvers import _supervisor
from abpce_solvers._command import Command
from abpce_solvers._decks import mistakes
from abpce_solvers._decks.layout import Layout
from abpce_solvers._decks.templates import EVERY_INPUT, TRIAL_SEED, markers_in, render
from abpce_solvers._reading.outcome import Outcome
from abpce_solvers._running.results import Results

COMMAND, PATTERNS = "(command)", "(patterns)"  # the entries of a fingerprint that are no files

_INSTALLED_IN = Path(__file__).parents[2]  # the folder that holds abpce's packages
_LONGEST_ARGUMENT = 4000  # characters; cmd on Windows takes 8191 in the whole line
_LONGEST_LIST = 300  # characters of the names of changed files
_KILLS = 3  # a solver that is killed so often at one point, as for memory, makes a failed run
_GRACE = 1.0  # seconds in which the signal that felled a solver may reach the driver too


def changes_between(before: Mapping[str, str], now: Mapping[str, str]) -> str:
    """What differs in two fingerprints, apart from how outputs are read."""
    names = sorted({*before, *now} - {PATTERNS}) if before else []
    # Installed below the study's folder, abpce's own script counts among the files of a model.
    names = [name for name in names if not name.endswith("abpce_cli/_call_model.py")]
    changed = ["the command" if n == COMMAND else n for n in names if before.get(n) != now.get(n)]
    return textwrap.shorten(", ".join(changed), _LONGEST_LIST, placeholder=" and more")


class Solver:
    """Refuses, before any run, what would make every run fail or mislead."""

    def __init__(self, command: Command, inputs: Inputs, *, any_model: bool = False) -> None:
        """With `any_model`, a pending run that an earlier model has finished is accepted."""
        self.command, self._any_model, self.results = command, any_model, Results(command)
        self.layout = layout = Layout(
            command.base, command.templates, command.files, command.chain, self.results.files
        )
        mistakes.check_files(layout, self.results.root, self.results.files)
        # Read once, so that an edit cannot reach half of a study's runs.
        self.templates = layout.read_templates()
        self._modes = {name: path.stat().st_mode for name, path in layout.templates.items()}
        self.marked = markers_in(command.chain, self.templates, inputs.stated)
        self._random = [n for n, each in inputs.stated.items() if not isinstance(each, int | float)]
        self._first_words, _ = self.filled(
            inputs.named(inputs.to_physical([0.0] * inputs.dimension))
        )
        self._of_templates = {COMMAND: self._portable_words()}
        self._of_templates |= layout.digests(layout.templates.values())
        self.fingerprint = self._fingerprint_now()
        self.digest = hashlib.sha256(json.dumps(self.fingerprint).encode()).hexdigest()
        self.fingerprint[PATTERNS] = self.results.patterns

    def check_before_running(
        self, model_inputs: Collection[str], in_formulas: Collection[str], *, here: bool
    ) -> None:
        """`here`: the runs are made on this machine, so the programs must be found on it."""
        mistakes.check_programs(self._first_words, self.layout, here=here)
        mistakes.check_scripts(self._first_words, self.layout)
        if unused := [name for name in self._random if name not in {*self.marked, *in_formulas}]:
            mistakes.check_unused(unused, self.layout)
        named = set() if EVERY_INPUT in self.marked else self.marked
        for name in (name for name in self._random if name in named and name not in model_inputs):
            raise InputError(f"A marker uses {name!r}, so that must be among the model_inputs.")

    def _portable_words(self) -> str:
        """The command without the places of Python, abpce and the study, any of which may move."""
        places = {
            sys.executable: "python",
            str(_INSTALLED_IN): "",
            str(self.command.base): ".",
        }

        def portable(word: str) -> str:
            for place, name in places.items():
                word = name + word.removeprefix(place) if word.startswith(place) else word
            return word

        chain = [[*map(portable, words)] for words in self.command.chain]
        return json.dumps(chain, ensure_ascii=False)

    def _fingerprint_now(self) -> dict[str, str]:
        return self._of_templates | self.layout.digests(self.layout.unfilled())

    def check_unchanged(self) -> None:
        if changes := changes_between(self.fingerprint, self._fingerprint_now()):
            raise InputError(
                f"{changes} changed while the study was running. No run is lost.\n"
                f"Undo the change and run again, or keep it with `abpce run --keep-runs`."
            )

    def filled(
        self, values: Mapping[str, float], seed: int = TRIAL_SEED
    ) -> tuple[list[list[str]], dict[str, bytes]]:
        """One run's words for each program, and its files."""
        files = {name: render(text, name, values, seed) for name, text in self.templates.items()}

        def fill(word: str, position: int) -> str:
            text = render(os.fsencode(word), repr(word), values, seed)
            if self.command.argument_files and len(text) > _LONGEST_ARGUMENT:
                name = f"argument{len(files) + 1}.txt"
                files[name] = text
                return f"@{name}"
            return self.layout.word(os.fsdecode(text), is_program=position == 0)

        return [[fill(w, i) for i, w in enumerate(words)] for words in self.command.chain], files

    def hint(self, key: str, reason: str) -> str:
        """A further line, if the user's files suggest why a run has failed."""
        folder = self.results.finished_folder(key)
        return mistakes.hint_of_files(self.layout, self.templates, reason, folder) if folder else ""

    def stop_file(self, key: str) -> Path:
        return _supervisor.stop_file(self.results.folder(key))

    def evaluate(self, key: str, values: Mapping[str, float], seed: int = TRIAL_SEED) -> Outcome:
        """An `AbpceError` leaves the point pending: the fault was not its own."""
        for retry in range(self.command.retries + 1):
            folder = self.results.folder(key, retry)
            try:
                chain, files = self.filled(values, seed)
            except InputError as error:
                return Outcome(reason=str(error))
            outcome = self._supervise(folder, chain, files)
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

    def _supervise(self, folder: Path, chain: list[list[str]], files: dict[str, bytes]) -> Outcome:
        job = {
            "folder": folder,
            "chain": chain,
            "decks": files,
            "modes": self._modes,
            "copies": self.layout.copies,
            "outputs": self.results.files,
            "own_codes": self.results.exit_codes,
            "timeout": self.command.timeout,
            "model": self.digest,
            "any_model": self._any_model,
            "psutil": str(Path(psutil.__file__).parent.parent),
        }
        causes = []
        for _ in range(_KILLS):
            watcher = subprocess.run(
                [sys.executable, "-I", "-S", _supervisor.__file__],
                input=pickle.dumps(job),
                capture_output=True,
                **_supervisor.APART,
            )
            if watcher.returncode == 0 and (folder / _supervisor.ENDED).exists():
                return self.results.read(folder)
            causes.append(watcher.stderr.decode(errors="replace").strip().rpartition("\n")[2])
            was_killed = watcher.returncode == _supervisor.KILLED or not causes[-1]
            if not was_killed or self._is_stopping(folder.name):
                break
        else:
            if all(causes):
                killed = f"{causes[-1]}, {_KILLS} times over. Is it out of memory?"
                return Outcome(reason=f"{killed}\nLogs: {folder}")
        happened = f"The run in {folder} was cut short, and stays pending. {causes[-1]}".strip()
        raise AbpceError(f"{happened}\nNo finished run is lost. Remove the cause, and run again.")
