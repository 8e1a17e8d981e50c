"""Script: one run of a study file's Python model, written to values.txt in the current folder."""

import importlib.util
import os
import sys
from pathlib import Path

import numpy as np


def main(source: str, function: str, layout: str, outputs: str, point: str) -> None:
    result, path = Path("values.txt").absolute(), Path(source)
    os.chdir(path.parent)  # the model finds its own files and modules beside it
    sys.path[0] = str(path.parent)
    spec = importlib.util.spec_from_file_location(path.stem, path)
    if spec is None or spec.loader is None:
        sys.exit(f"{path.name} is not a Python file")
    module = sys.modules.setdefault(path.stem, importlib.util.module_from_spec(spec))
    spec.loader.exec_module(module)
    x = np.array(point.split(), dtype=np.float64)
    values = np.ravel(getattr(module, function)(x[None] if layout == "table" else x))
    if len(values) != int(outputs) or values.dtype.kind == "b":
        sys.exit(f"{function}() must give {outputs} number(s) for one point, not {values}")
    numbers = values.astype(np.float64).tolist()
    result.write_text("".join(f"{column} {value!r}\n" for column, value in enumerate(numbers)))


if __name__ == "__main__":
    main(*sys.argv[1:])
