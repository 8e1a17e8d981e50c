"""How busy 8 workers are after the initial design, when a run of the truss takes 2 to 6 s."""

import random
import time

import numpy as np

from abpce import Study
from abpce_problems import PROBLEMS
from abpce_solvers import run

WORKERS, INITIAL = 8, 22
truss, spans, rng = PROBLEMS["truss"], [], random.Random(0)


def slow_model(x):
    start = time.perf_counter()
    time.sleep(rng.uniform(2, 6))
    spans.append((start, time.perf_counter()))
    return truss.g(x)


result = run(Study(truss.inputs, initial={"size": INITIAL}, seed=0), slow_model, workers=WORKERS)
times = np.array(spans)  # in the order of finishing
first = times[INITIAL - 1, 1]
print(f"{result.status} after {result.n_evaluations} runs")
for label, last in (("the last point is handed out", times[:, 0].max()), ("the end", times.max())):
    busy = np.diff(np.clip(times, first, last)).sum() / (WORKERS * (last - first))
    print(f"busy {busy:.1%} from the end of the initial design until {label}")
