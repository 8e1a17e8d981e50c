"""The mean time of an ask and the memory, with one size at a time raised tenfold."""

import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from abpce import Inputs, Normal, Study

USUAL = {"runs": 100, "inputs": 10, "replicates": 100, "batch": 1}
_GROWTH, _FEWEST_ASKS = 0.25, 20  # of the runs: so many asks hold a refit as well


def g(x):
    """Every input matters, and no polynomial is exact."""
    weights = 1 / np.arange(1, x.shape[1] + 1)
    return 3 - x @ weights / np.linalg.norm(weights) + 0.3 * np.sin(x[:, 0] + x[:, 1] * x[:, 2])


def mean_ask(method, runs, inputs, replicates, batch):
    study = Study(
        Inputs({f"x{i}": Normal(0, 1) for i in range(inputs)}),
        method=method,
        initial={"size": max(runs, inputs + 10)},
        surrogate={"replicates": replicates},
        stopping={"tolerance": 1e-6},
        batch_size=batch,
        max_evaluations=10 * runs,
        seed=0,
    )
    waits = []
    for _ in range(2 + max(int(_GROWTH * runs / batch), _FEWEST_ASKS)):
        start, x = time.process_time(), study.ask()
        waits.append(time.process_time() - start)
        study.tell(x, g(x))
    # The first two are the initial design, and an ask that loads the kernels and draws the pool.
    return np.mean(waits[2:]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


if __name__ == "__main__":
    cases = {"usual": {}, **{f"{name} x 10": {name: 10 * size} for name, size in USUAL.items()}}
    print("| method | case | seconds | over the usual | peak MB |")
    print("|---" * 5 + "|")
    for method in ("abpce", "paper"):
        usual = None
        for label, sizes in cases.items():
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                seconds, peak = process.submit(mean_ask, method, **USUAL | sizes).result()
            usual = usual or seconds
            cells = f"{seconds:.3f} | {seconds / usual:.1f} | {peak:.0f}"
            print(f"| {method} | {label} | {cells} |", flush=True)
