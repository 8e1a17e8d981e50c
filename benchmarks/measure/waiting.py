"""How long a user waits: for the command line, and for one ask of the pck method on the truss."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from abpce import Study
from abpce_problems import PROBLEMS


def timed(folder, *arguments):
    start, command = time.perf_counter(), [sys.executable, "-m", "abpce_cli", *arguments]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    return time.perf_counter() - start, done.stdout.decode()


def ask_and_tell(folder):
    asking, table = timed(folder, "ask", "study.toml")
    header, *rows = table.splitlines()
    for number, row in enumerate(rows):
        _, strength, diameter, load, _ = map(float, row.split(",")[:-1])
        rows[number] += repr(strength * np.pi * diameter**2 / 4 - load)
    (folder / "results.csv").write_text("\n".join([header, *rows]))
    return asking, timed(folder, "tell", "study.toml", "results.csv")[0], timed(folder, "--help")[0]


with tempfile.TemporaryDirectory() as name:
    timed(Path(name), "init")
    _, first, *later = (ask_and_tell(Path(name)) for _ in range(7))
ask, tell, usage = np.median(later, axis=0)
print(f"--help {usage:.2f} s, tell {tell:.2f} s, ask {ask:.2f} s, compiling ask {first[0]:.1f} s")

truss, waits = PROBLEMS["truss"], []
for seed in range(5):
    study = Study(truss.inputs, method="pck", seed=seed)
    x = study.ask()
    while len(x):
        study.tell(x, truss.g(x))
        start, x = time.perf_counter(), study.ask()
        waits.append(time.perf_counter() - start)
print(f"one ask of pck on the truss: median {np.median(waits):.2f} s")
