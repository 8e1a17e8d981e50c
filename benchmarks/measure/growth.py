"""Time and memory of one ask, with each size raised tenfold: one at a time, and all at once."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from abpce import Study
from abpce_core import Inputs, Normal
from abpce_methods._surrogates.polynomial import sparse_fit

USUAL = {"pool": 10**6, "replicates": 100, "runs": 100, "inputs": 10, "batch": 5}


def g(x):
    """Every input matters, and no polynomial is exact."""
    weights = 1 / np.arange(1, x.shape[1] + 1)
    return 3 - x @ weights / np.linalg.norm(weights) + 0.3 * np.sin(x[:, 0] + x[:, 1] * x[:, 2])


def count_products(products):
    """The fit's work depends on the degrees and path lengths that the runs support."""
    lars_path = sparse_fit.lars_path

    def counted(psi, y, patience):
        order, errors = lars_path(psi, y, patience)
        products.append(psi.size * len(order))
        return order, errors

    sparse_fit.lars_path = counted


def one_ask(pool, replicates, runs, inputs, batch, bootstrap="fast"):
    study = Study(
        Inputs({f"x{i}": Normal(0, 1) for i in range(inputs)}),
        initial={"name": "lhs", "size": runs - batch},
        surrogate={"name": "pce", "replicates": replicates, "bootstrap": bootstrap},
        estimator={"name": "mcs", "size": pool},
        stopping={"name": "pf_bounds", "tolerance": 1e-6},
        batch_size=batch,
        max_evaluations=2 * runs,
        seed=0,
    )
    for _ in range(2):  # the initial design, and an ask that loads the kernels and draws the pool
        x = study.ask()
        study.tell(x, g(x))
    count_products(products := [])
    wall, cpu = time.perf_counter(), time.process_time()
    study.ask()
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    return (
        wall,
        sum(products),
        cpu / wall,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
    )


if __name__ == "__main__":
    cases = {
        "usual": {},
        **{f"{name} x 10": {name: 10 * size} for name, size in USUAL.items()},
        "all x 10": {name: 10 * size for name, size in USUAL.items()},
        "full bootstrap": {"bootstrap": "full"},
        "full, replicates x 10": {"bootstrap": "full", "replicates": 1000},
    }
    print("| case | seconds | over the usual | LARS work over the usual | cores busy | peak MB |")
    print("|---" * 6 + "|")
    usual = None
    for label, sizes in cases.items():
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, work, cores, peak = process.submit(one_ask, **{**USUAL, **sizes}).result()
        usual = usual or (seconds, work)
        ratios = f"{seconds / usual[0]:.1f} | {work / usual[1]:.1f}"
        print(f"| {label} | {seconds:.2f} | {ratios} | {cores:.1f} | {peak:.0f} |", flush=True)
