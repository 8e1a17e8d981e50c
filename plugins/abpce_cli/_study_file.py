"""Study files: TOML that describes the inputs, the settings, the model and its outputs."""

import contextlib
import inspect
import re
import sys
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs

from abpce_cli._input_entries import input_of
from abpce_cli._keys import Table, check_keys, construct
from abpce_cli._stores import resumed
from abpce_cli._text import read_text
from abpce_core import InputError, Inputs, Study
from abpce_solvers import Command, Output

_STUDY_KEYS = {*inspect.signature(Study).parameters, "correlation", "pearson", "spearman"}
_STUDY_KEYS -= {"inputs", "registry", "signature"}
_COMMAND_KEYS = {
    "command",
    "templates",
    "files",
    "finished_if",
    "collapsed_if",
    "timeout",
    "retries",
}
_MODEL_KEYS = _COMMAND_KEYS | {"python", "vectorized", "workers", "scheduler"}


@attrs.frozen
class StudyFile:
    path: Path
    text: str
    study: Study
    outputs: Mapping[str, Output]
    model: Table
    store: Path

    def command(self) -> Command:
        with _within(self.path, "[model]"):
            options = {key: value for key, value in self.model.items() if key in _COMMAND_KEYS}
            outputs = self.outputs
            if ("command" in self.model) == ("python" in self.model):
                raise InputError(
                    "Give either command or python. To run the solver by hand, use `abpce ask` "
                    "and `abpce tell`."
                )
            if "python" in self.model:
                options["command"], outputs = self._python_call()
                options.setdefault("collapsed_if", {"file": "collapsed.txt"})
            folder = f"{self.path.stem}-runs"
            return Command(outputs=outputs, base=self.path.parent, folder=folder, **options)

    def _python_call(self) -> tuple[list[str], dict[str, Output]]:
        """A function runs as a command does, which gives it logs, time-outs and crash safety."""
        source, _, function = str(self.model["python"]).rpartition(":")
        if not source or not function.isidentifier():
            raise InputError(f'python must read like "model.py:g", not {self.model["python"]!r}.')
        if not (self.path.parent / source).is_file():
            raise InputError(f"{self.path.parent / source} does not exist.")
        vectorized = self.model.get("vectorized", True)
        if not isinstance(vectorized, bool):
            raise InputError(f"vectorized must be true or false, not {vectorized!r}.")
        words = [sys.executable, str(Path(__file__).with_name("_call_model.py")), source, function]
        words += ["table" if vectorized else "vector", str(len(self.outputs))]
        words.append("own" if "files" in self.model else "beside")
        return [*words, "{{ inputs.items() | list | tojson }}"], {
            name: attrs.evolve(output, file="values.txt", regex=rf"^{column} (\S+)$", column=None)
            for column, (name, output) in enumerate(self.outputs.items())
        }


def load(path: Path, open_study: Callable[..., Study] = resumed) -> StudyFile:
    text = read_text(path, max_megabytes=20)
    document = _parse(path, text)
    with _within(path, "the top level"):
        check_keys(document, ["study", "inputs", "model", "outputs"])
    settings, marginals, model, outputs = (
        _table(document.get(name, {}), f"{path}: [{name}]")
        for name in ("study", "inputs", "model", "outputs")
    )
    for name, given in marginals.items():
        with _within(path, f"input {name!r}"):
            marginals[name] = input_of(given, list(marginals), path.parent)
    for name, given in outputs.items():
        with _within(path, f"output {name!r}"):
            outputs[name] = construct(Output, _table(given, "It"))
    outputs = outputs or {"g": Output()}
    with _within(path, "[model]"):
        check_keys(model, _MODEL_KEYS)
        if not isinstance(model.get("scheduler", ""), str):
            raise InputError('scheduler must be an address such as "tcp://host:8786".')
    with _within(path, "[study]"):
        check_keys(settings, _STUDY_KEYS)
        pairs = _correlation(settings.pop("correlation", None))
        kinds = {kind: settings.pop(kind, False) for kind in ("pearson", "spearman")}
        store = settings.pop("path", f"{path.stem}.abpce")
        if {*map(type, kinds.values())} != {bool} or not isinstance(store, str):
            raise InputError("pearson and spearman must be true or false, and path must be text.")
        limits = [limit for name, output in outputs.items() for limit in output.limits(name)]
        if len(limits) > len(outputs) == 1:
            settings.setdefault("system", "series")
        if len(limits) > len(outputs) and settings.get("system") == "parallel":
            raise InputError("An output with two limits cannot be part of a parallel system.")
        if len(outputs) > 1 and "system" not in settings:
            raise InputError('With several outputs, set system to "series" or "parallel".')
    with _within(path, "[inputs]"):
        inputs = Inputs(marginals, pairs, **kinds)
        columns = ["id", *inputs.names, *outputs]
        for name in (name for name in columns if columns.count(name) > 1):
            raise InputError(f"{name!r} would name two columns of a table: rename one.")
    with _within(path, "[study]"):
        study = open_study(inputs, path=path.parent / store, limits=limits, **settings)
    return StudyFile(path, text, study, outputs, model, path.parent / store)


def _parse(path: Path, text: str) -> Table:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply.") from None
    except ValueError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip()[:200] if place else ""
        hints = {
            "[“”‘’]": "Use straight quotes.",  # noqa: RUF001
            r'"[^"]*\\': "Put a path or pattern with backslashes in single quotes.",
            r"= *-?\d+,\d": "Write decimals with a point.",
            "\xa0": "The line holds a no-break space.",
        }
        hint = next((hint for sign, hint in hints.items() if re.search(sign, line)), "")
        raise InputError(f"{path} is not valid TOML: {error}. {hint}\n  {line}") from None


@contextlib.contextmanager
def _within(path: Path, place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}, {place}: {error}") from None


def _table(given: object, label: str) -> Table:
    if not isinstance(given, dict):
        raise InputError(f"{label} must be a table, not {given!r}.")
    return given


def _correlation(given: Any) -> Any:
    """A matrix as it is, and rows of [name, name, value] as named pairs."""
    if not isinstance(given, list) or not any(
        isinstance(r, list) and str in map(type, r) for r in given
    ):
        return given or None
    pairs: dict[tuple[str, str], object] = {}
    for row in given:
        if (
            not isinstance(row, list)
            or [type(cell) for cell in row[:2]] != [str, str]
            or len(row) != 3
        ):
            raise InputError(f'A correlation must read like ["E1", "E2", 0.9], not {row!r}.')
        if pairs.setdefault((row[0], row[1]), row[2]) != row[2]:
            raise InputError(f"The correlation of {row[0]!r} and {row[1]!r} is given twice.")
    return pairs
