"""Solves benchmark problems over many seeds and prints a Markdown table.

python benchmarks/suite.py paper            the paper's settings on its three problems
python benchmarks/suite.py abpce            a preset, with no other setting, on all problems
python benchmarks/suite.py abpce others     the same on the problems of other_problems.py
python benchmarks/suite.py pck truss frame --seeds 20
"""

import argparse
import json
import multiprocessing
import os
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from other_problems import OTHER_PROBLEMS, SYSTEMS

from abpce_core import Study
from abpce_problems import PROBLEMS

RESULTS = Path(__file__).parent / "results"


def solve(name, method, settings, seed):
    problem, start = {**PROBLEMS, **OTHER_PROBLEMS, **SYSTEMS}[name], time.perf_counter()
    preset = problem.paper_settings if method == "paper" else {"method": method}
    system = "series" if name in SYSTEMS else None
    result = Study(problem.inputs, system=system, seed=seed, **{**preset, **settings}).run(
        problem.g
    )
    return {
        "problem": name,
        "seed": seed,
        "status": str(result.status),
        "runs": result.n_evaluations,
        "ratio": result.pf / problem.pf,
        "interval": [end / problem.pf for end in result.interval],
        "cov": result.cov,
        "seconds": time.perf_counter() - start,
    }


def in_parallel(function, jobs):
    """Results in order, from one single-threaded process for each core."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        yield from pool.map(function, *zip(*jobs, strict=True))


def table_row(label, studies):
    converged = [s for s in studies if s["status"] == "converged"]
    errors = np.array([abs(s["ratio"] - 1) for s in converged])
    widths = [np.ptp(s["interval"]) / s["ratio"] for s in converged]
    covered = sum(s["interval"][0] <= 1 <= s["interval"][1] for s in studies)
    cells = [
        label,
        f"{len(converged)}/{len(studies)}",
        f"{np.median([s['runs'] for s in studies]):g}",
    ]
    if converged:
        cells += [f"{np.median(errors):.1%}", f"{errors.max():.1%}", (errors <= 0.15).sum()]
        cells.append(f"{np.median(widths):.0%}")
    else:
        cells += ["-"] * 4
    cells += [f"{covered}/{len(studies)}", f"{np.median([s['seconds'] for s in studies]):.1f}"]
    return "| " + " | ".join(map(str, cells)) + " |"


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("method", help="a preset, or 'paper'")
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--settings", type=json.loads, default={}, help="Study arguments, as JSON")
    given = parser.parse_intermixed_args()
    names = given.problems or [
        name for name, p in PROBLEMS.items() if given.method != "paper" or p.paper_settings
    ]
    names = list(OTHER_PROBLEMS) if names == ["others"] else names
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, given.method, given.settings, seed) for name in names for seed in seeds]
    print("| problem | converged | median runs | median error | worst error | within 15 % ", end="")
    print("| median width | covered | seconds |\n" + "|---" * 9 + "|")
    studies = []
    for study in in_parallel(solve, jobs):
        studies.append(study)
        if len(studies) % len(seeds) == 0:
            print(table_row(study["problem"], studies[-len(seeds) :]), flush=True)
    print(table_row("all", studies))
    print("\nStatuses:", ", ".join(sorted({study["status"] for study in studies})))
    covs = [study["cov"] for study in studies if study["status"] == "converged"]
    print(f"Largest CoV when converged: {max(covs, default=0):.2%}")
    for name in dict.fromkeys(s["problem"] for s in studies if s["status"] != "converged"):
        errors = [abs(s["ratio"] - 1) for s in studies if s["problem"] == name]
        print(f"Median error on {name}, converged or not: {np.median(errors):.1%}")
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{given.method}.json").write_text(json.dumps(studies, indent=1))


if __name__ == "__main__":
    main()
