"""A study file's [model], as a command."""

import ast
import sys
from collections.abc import Mapping
from pathlib import Path

import attrs

from abpce_cli._study_file.keys import Table, check_keys, checked
from abpce_core import InputError, Inputs
from abpce_solvers import Command, Output

_COMMAND_KEYS = {
    "command",
    "templates",
    "files",
    "finished_if",
    "collapsed_if",
    "timeout",
    "retries",
}
MODEL_KEYS = _COMMAND_KEYS | {"python", "vectorized", "workers", "scheduler"}
_CALLER = Path(__file__).parent.parent / "_call_model.py"


@attrs.frozen
class Model:
    _path: Path  # of the study file
    table: Table

    def __attrs_post_init__(self) -> None:
        check_keys(self.table, MODEL_KEYS)
        checked(
            self.table.get("scheduler", ""),
            str,
            'scheduler must be an address such as "tcp://host:8786"',
        )
        vectorized = self.table.get("vectorized", True)
        checked(vectorized, bool, "vectorized must be true or false")
        if "command" in self.table and not vectorized:
            raise InputError("vectorized goes with python, and not with command.")

    def command(
        self, outputs: Mapping[str, Output], inputs: Inputs, *, has_formula: bool
    ) -> Command:
        options = {key: value for key, value in self.table.items() if key in _COMMAND_KEYS}
        if ("command" in self.table) == ("python" in self.table):
            raise InputError(
                "Give either command or python. To run the solver by hand, use `abpce ask` "
                "and `abpce tell`."
            )
        if "python" in self.table:
            read = [name for name, output in outputs.items() if output.formula is None]
            by_name = has_formula and len(self.named_arguments(inputs) or ()) == 1
            options["command"] = self._python_call(len(read), by_name=by_name)
            options.setdefault("collapsed_if", {"file": "collapsed.txt"})
            options["argument_files"] = True
            outputs = dict(outputs)
            for place, name in enumerate(read):
                outputs[name] = _as_returned(outputs[name], name, place, has_formula)
        folder = f"{self._path.stem}-runs"
        return Command(outputs=outputs, base=self._path.parent, folder=folder, **options)

    def _function(self) -> tuple[str, str]:
        source, _, function = str(self.table["python"]).rpartition(":")
        if not source or not function.isidentifier():
            raise InputError(f'python must read like "model.py:g", not {self.table["python"]!r}.')
        if not (self._path.parent / source).is_file():
            raise InputError(f"{self._path.parent / source} does not exist.")
        return source, function

    def _python_call(self, outputs: int, *, by_name: bool) -> list[str]:
        """A function runs as a command does, which gives it logs, time-outs and crash safety."""
        vectorized = self.table.get("vectorized", True)
        # These words are in the fingerprint of stored runs, so they and the script's place stay.
        words = [sys.executable, str(_CALLER), *self._function()]
        words += ["named" if by_name else "table" if vectorized else "vector", str(outputs)]
        words.append("own" if "files" in self.table else "beside")
        return [*words, "{{ inputs.items() | list | tojson }}"]

    def named_arguments(self, inputs: Inputs) -> list[str] | None:
        """The inputs that a Python model takes; None if its text alone does not tell."""
        source, function = self._function()
        try:
            module = ast.parse((self._path.parent / source).read_bytes())
        except (SyntaxError, ValueError):
            return None
        definitions = [node for node in ast.walk(module) if _defines(node, function)]
        match definitions:
            case [ast.FunctionDef(args=given, decorator_list=[])] if not (
                given.vararg or given.kwarg
            ):
                names = [each.arg for each in (*given.posonlyargs, *given.args, *given.kwonlyargs)]
            case _:
                return None
        # With one required argument and further optional ones, a model takes a table.
        is_by_name = len(names) == 1 or len(names) - len(given.defaults) > 1
        taken = [name for name in names if name in inputs.stated]
        return taken if taken and is_by_name else None


def _defines(node: ast.AST, name: str) -> bool:
    if isinstance(node, ast.Name):
        return node.id == name and isinstance(node.ctx, ast.Store)
    return isinstance(node, ast.FunctionDef) and node.name == name


def _as_returned(output: Output, name: str, place: int, has_formula: bool) -> Output:
    """Read from what `_call_model` writes: a line for each number, after its place or name."""
    for key in ("file", "regex", "column", "after", "until"):
        if getattr(output, key) != getattr(Output(), key):
            raise InputError(f"A python model returns {name!r}, so that output takes no {key}.")
    label = f"(?:{place}|x{name.encode().hex()})" if has_formula else place
    source: Table = {"file": "values.txt", "regex": rf"^{label} (\S+)$"}
    if has_formula and output.match == "last":
        source["match"] = "auto"
    return attrs.evolve(output, **source)
