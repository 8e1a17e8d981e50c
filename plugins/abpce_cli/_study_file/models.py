"""A study file's [model], as a command."""

import ast
import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path

import attrs

from abpce_cli._study_file.keys import Table, check_keys
from abpce_core import InputError, Inputs
from abpce_solvers import Command, Output, checked

_COMMAND_KEYS = attrs.fields_dict(Command).keys() - {"outputs", "argument_files", "base", "folder"}
MODEL_KEYS = _COMMAND_KEYS | {"python", "vectorized", "workers", "scheduler"}
_CALLER = Path(__file__).parent.parent / "_call_model.py"


class Model:
    def __init__(self, path: Path, table: Table, outputs: Mapping[str, Output]) -> None:
        """`path` is that of the study file."""
        check_keys(table, MODEL_KEYS)
        self._path, self.table, self._outputs = path, table, outputs
        self.read_outputs = [name for name, output in outputs.items() if output.formula is None]
        checked(table.get("scheduler", ""), str, 'scheduler must read like "tcp://host:8786"')
        vectorized = checked(
            table.get("vectorized", True), bool, "vectorized must be true or false"
        )
        self._layout = "table" if vectorized else "vector"
        if "command" in table and not vectorized:
            raise InputError("vectorized goes with python, and not with command.")

    def command(self, inputs: Inputs, has_formula: bool) -> Command:
        if ("command" in self.table) == ("python" in self.table):
            raise InputError(
                "Give either command or python. To run the solver by hand, use `abpce ask` "
                "and `abpce tell`."
            )
        options = {key: self.table[key] for key in self.table.keys() & _COMMAND_KEYS}
        outputs = dict(self._outputs)
        if "python" in self.table:  # as a command, it gets logs, time-outs and crash safety
            by_name = has_formula and len(self._named_arguments(inputs)) == 1
            # These words are in the fingerprint of stored runs, as is the script's place.
            options["command"] = [
                sys.executable,
                str(_CALLER),
                *self._function(),
                "named" if by_name else self._layout,
                str(len(self.read_outputs)),
                "own" if "files" in options else "beside",
                "{{ inputs.items() | list | tojson }}",
            ]
            options.setdefault("collapsed_if", {"file": "collapsed.txt"})
            options["argument_files"] = True
            for place, name in enumerate(self.read_outputs):
                outputs[name] = _as_returned(outputs[name], name, place, has_formula)
        folder = f"{self._path.stem}-runs"
        return Command(outputs=outputs, base=self._path.parent, folder=folder, **options)

    def seen_inputs(self, inputs: Inputs) -> list[str]:
        """All, unless the model shows otherwise. A broken one is refused when it is to be run."""
        with contextlib.suppress(InputError):
            if "python" not in self.table:
                return self.command(inputs, has_formula=True).marked(inputs)
            if named := self._named_arguments(inputs):
                return named
        return list(inputs.stated)

    def _function(self) -> tuple[str, str]:
        source, _, function = str(self.table["python"]).rpartition(":")
        if not source or not function.isidentifier():
            raise InputError(f'python must read like "model.py:g", not {self.table["python"]!r}.')
        if not (self._path.parent / source).is_file():
            raise InputError(f"{self._path.parent / source} does not exist.")
        return source, function

    def _named_arguments(self, inputs: Inputs) -> list[str]:
        """The inputs that a Python model takes; none if its text alone does not tell."""
        source, function = self._function()
        try:
            module = ast.parse((self._path.parent / source).read_bytes())
        except (SyntaxError, ValueError):
            return []
        match [node for node in ast.walk(module) if _defines(node, function)]:
            case [
                ast.FunctionDef(
                    args=ast.arguments(vararg=None, kwarg=None) as given, decorator_list=[]
                )
            ]:
                names = [each.arg for each in given.posonlyargs + given.args + given.kwonlyargs]
                # With one required argument and further optional ones, a model takes a table.
                if len(names) == 1 or len(names) - len(given.defaults) > 1:
                    return [name for name in names if name in inputs.stated]
        return []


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
    match = "auto" if has_formula and output.match == "last" else output.match
    return attrs.evolve(output, file="values.txt", regex=rf"^{label} (\S+)$", match=match)
