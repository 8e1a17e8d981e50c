"""Script: one run of a study file's Python model, written to values.txt in the current folder."""

import hashlib
import importlib.util
import inspect
import json
import os
import sys
import types
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

COLLAPSED = "collapsed.txt"


def _guard_shared_files(study: Path, run: Path) -> None:
    """Refuses a file in the study's folder that another run has written too."""
    claims, own = run.parent / ".locks" / "written", set()

    def on_open(event: str, details: tuple[Any, ...]) -> None:
        if event != "open" or isinstance(details[0], int) or not details[2] & os.O_TRUNC:
            return
        path = Path(os.fsdecode(details[0])).absolute()
        if path.is_relative_to(study) and not path.is_relative_to(run.parent) and path not in own:
            own.add(path)
            claim = claims / hashlib.sha256(os.fsencode(path)).hexdigest()
            (claim / run.name.partition(".")[0]).mkdir(parents=True, exist_ok=True)
            if len(os.listdir(claim)) > 1:
                sys.exit(
                    f"Error: parallel runs all write {path.name}. Set files = [] in [model], with "
                    f"any files that the model reads, and each run works in a folder of its own."
                )

    sys.addaudithook(on_open)


def _load(path: Path, function: str) -> Callable[..., Any]:
    own = Path(__file__).parent  # which Python puts first, unless it is isolated
    sys.path[:] = [str(path.parent), *(entry for entry in sys.path if Path(entry) != own)]
    spec = importlib.util.spec_from_file_location(path.stem, path)
    if spec is None or spec.loader is None:
        sys.exit(f"Error: {path.name} is not a Python file")
    module = sys.modules.setdefault(path.stem, importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    model: Callable[..., Any] = getattr(module, function)
    return model


def _of_a_table(model: Callable[..., Any], named: dict[str, Any]) -> Callable[..., Any]:
    if inspect.isfunction(model) and model.__code__.co_argcount == 1:
        return model  # which spares the usual model the time to import abpce
    from abpce_core import table_model

    # Real Inputs would decompose each field anew in every run, and the point has its names already.
    shapes: Any = types.SimpleNamespace(stated=named, named=lambda _: named)
    return table_model(model, shapes)


def _write(by_label: Mapping[Any, Any], run: Path) -> None:
    lines = (
        f"{label} {value!r}\n"
        for label, values in by_label.items()
        for value in np.ravel(values).astype(np.float64).tolist()
    )
    (run / "values.txt").write_text("".join(lines))


def main(source: str, function: str, layout: str, outputs: str, where: str, point: str) -> None:
    if point.startswith("@"):  # it was too long for a command line
        point = Path(point[1:]).read_text(encoding="utf-8")
    run, path, named = Path.cwd(), Path(source).absolute(), dict(json.loads(point))
    if where == "beside":  # the model finds its own files beside it
        os.chdir(path.parent)
        if os.environ.get("ABPCE_PARALLEL"):
            _guard_shared_files(path.parent, run)
    model, x = _load(path, function), np.hstack([*named.values()]).astype(float)
    if layout == "named":  # its only argument is an input, and no table
        (name,) = inspect.signature(model).parameters
        returned = model(np.array(named[name])[()])
    else:
        returned = _of_a_table(model, named)(x[None] if layout == "table" else x)
    if isinstance(returned, list) and len(returned) == 1 and isinstance(returned[0], Mapping):
        (returned,) = returned
    if isinstance(returned, Mapping):
        names = ", ".join(map(str, returned))
        hint = "plain outputs take numbers in order, unless [study] has model_inputs"
        print(f"The model gave responses by name ({hint}): {names}", file=sys.stderr)
        # A name may be any text, so it is spelt in hexadecimal.
        _write({f"x{str(name).encode().hex()}": each for name, each in returned.items()}, run)
        return
    values = np.ravel(returned)
    if int(outputs) > 1 and values.tolist() == [-np.inf]:
        (run / COLLAPSED).touch()
    elif len(values) != int(outputs) or values.dtype.kind == "b":
        sys.exit(
            f"Error: {function}() must give {outputs} number(s) for one point, not {values}. "
            f'Rows go by name: {{"stress": values}}'
        )
    _write(dict(enumerate(values)), run)


if __name__ == "__main__":
    main(*sys.argv[1:])
