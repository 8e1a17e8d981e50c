"""Time and memory of one ask, with each size raised tenfold: one at a time, and all at once."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from abpce_core import Inputs, Normal, Study

USUAL = {"pool": 10**6, "replicates": 100, "runs": 100, "inputs": 10, "batch": 5}


def g(x):
    """Every input matters, and no polynomial is exact."""
    weights = 1 / np.arange(1, x.shape[1] + 1)
    return 3 - x @ weights / np.linalg.norm(weights) + 0.3 * np.sin(x[:, 0] + x[:, 1] * x[:, 2])


def one_ask(pool, replicates, runs, inputs, batch, bootstrap="fast"):
    study = Study(
        Inputs({f"x{i}": Normal(0, 1) for i in range(inputs)}),
        initial={"name": "lhs", "size": runs - batch},
        surrogate={"replicates": replicates, "bootstrap": bootstrap},
        estimator={"name": "mcs", "size": pool},
        stopping={"name": "pf_bounds", "tolerance": 1e-6},
        batch_size=batch,
        max_evaluations=2 * runs,
        seed=0,
    )
    for _ in range(2):  # the initial design, and an ask that loads the kernels and draws the pool
        x = study.ask()
        study.tell(x, g(x))
    wall, cpu = time.perf_counter(), time.process_time()
    study.ask()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return wall, cpu / wall, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    cases = {
        "usual": {},
        **{f"{name} x 10": {name: 10 * size} for name, size in USUAL.items()},
        "all x 10": {name: 10 * size for name, size in USUAL.items()},
        "full bootstrap": {"bootstrap": "full"},
        "full, replicates x 10": {"bootstrap": "full", "replicates": 1000},
    }
    print("| case | seconds | over the usual | cores busy | peak MB |\n" + "|---" * 5 + "|")
    usual = None
    for label, sizes in cases.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, cores, peak = process.submit(one_ask, **{**USUAL, **sizes}).result()
        usual = usual or seconds
        print(
            f"| {label} | {seconds:.2f} | {seconds / usual:.1f} | {cores:.1f} | {peak:.0f} |",
            flush=True,
        )
