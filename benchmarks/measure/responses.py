"""The girder and the dike over many seeds, and the price of many responses.

python -m measure.responses runs NAME --first-seed 1000
python -m measure.responses price       an ask with 1, 200 and 2000 stations of the girder
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from abpce import Study
from abpce_core import table_model
from measure.journal import RESULTS, resumed
from problems.members import MEMBER_PROBLEMS, girder

_TIMED_ASKS = 12


def solve(name, seed):
    inputs, model, settings, pf = MEMBER_PROBLEMS[name]
    result = Study(inputs, seed=seed, **settings).run(model)
    return {
        "name": name,
        "converged": result.status == "converged",
        "runs": result.n_evaluations,
        "error": abs(result.pf / pf - 1),
        "covered": result.interval[0] <= pf <= result.interval[1],
    }


def print_runs(name, seeds, workers):
    jobs = [(problem, seed) for seed in seeds for problem in MEMBER_PROBLEMS]
    studies = resumed(solve, jobs, RESULTS / f"{name}.jsonl", workers)
    print(
        "| problem | converged | median runs | most runs | worst error | covered |\n"
        + "|---" * 6
        + "|"
    )
    for problem in MEMBER_PROBLEMS:
        converged, runs, errors, covered = np.transpose(
            [
                [s[key] for key in ("converged", "runs", "error", "covered")]
                for s in studies
                if s["name"] == problem
            ]
        )
        cells = f"{converged.sum():g}/{len(runs)}", f"{np.median(runs):g}", f"{runs.max():g}"
        cells += f"{errors.max():.1%}", f"{covered.sum():g}/{len(runs)}"
        print(f"| {problem} | {' | '.join(cells)} |")


def one_size(stations):
    """The median processor time of an ask, and the peak memory with the final result."""
    inputs, model, settings, _ = girder(stations)
    study, seconds = Study(inputs, seed=0, stopping={"tolerance": 1e-6}, **settings), []
    of_table = table_model(model, inputs, study.formula)
    for _ in range(2 + _TIMED_ASKS):  # the first two are the initial design, and load the kernels
        start = time.process_time()
        x = study.ask()
        seconds.append(time.process_time() - start)
        study.tell(x, of_table(x))
    study.result()
    return np.median(seconds[2:]), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def print_price():
    print("| responses | seconds | over one | peak MB |\n" + "|---" * 4 + "|")
    alone = None
    for stations in (1, 200, 2000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, peak = process.submit(one_size, stations).result()
        alone = alone or seconds
        print(f"| {stations} | {seconds:.3f} | {seconds / alone:.1f} | {peak:.0f} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["runs", "price"])
    parser.add_argument("name", nargs="?", default="responses")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int, help="by default one for each core")
    given = parser.parse_args()
    if given.what == "price":
        print_price()
    else:
        print_runs(
            given.name, range(given.first_seed, given.first_seed + given.seeds), given.workers
        )
