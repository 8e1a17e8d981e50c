"""Design searches with lists and with systems, against the optima of the true models.

python -m measure.catalogues NAME --seeds 10
"""

import argparse
import time

import numpy as np

from abpce_rbdo import minimize
from measure.journal import RESULTS, resumed
from problems.catalogues import CATALOGUES, least_cost


def solve(name, seed):
    (arguments, beta_of), start = CATALOGUES[name], time.process_time()
    optimum = minimize(**arguments, seed=seed, max_evaluations=200)
    return {
        "status": optimum.status,
        "runs": optimum.n_evaluations,
        "seconds": time.process_time() - start,
        "excess": float(optimum.cost / least_cost(name) - 1),
        "margin": float(beta_of(optimum.design) - arguments["beta"]),
    }


def _row(name, searches):
    runs, excess, margin = (
        np.array([s[k] for s in searches]) for k in ("runs", "excess", "margin")
    )
    converged = np.array([s["status"] == "converged" for s in searches])
    on_target = f"{(converged & (excess <= 0.01)).sum()}/{len(searches)}"
    return name, on_target, f"{excess.max():+.1%}", f"{margin.min():+.3f}", f"{np.median(runs):g}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("problems", nargs="*", help=", ".join(CATALOGUES))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_intermixed_args()
    names = given.problems or list(CATALOGUES)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, seed) for seed in seeds for name in names]
    searches = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    head = "problem", "converged within 1 %", "worst cost", "lowest true beta - target", "runs"
    rows = [_row(name, [s for s in searches if s["job"][0] == name]) for name in names]
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    main()
