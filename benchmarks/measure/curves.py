"""Solves curves and studies with observations, and prints a Markdown table.

python -m measure.curves NAME --seeds 10
python -m measure.curves NAME levee ageing
"""

import argparse
import time

import numpy as np

from measure.journal import RESULTS, resumed
from problems.curves import FURTHER, PUBLISHED, asked

BUDGET = 300


def solve(name, seed):
    problem, start = asked(name), time.process_time()
    result = problem.study(seed=seed, max_evaluations=BUDGET).run(problem.model, progress=False)
    values = {}
    for label, (answer_of, reference) in problem.values.items():
        answer = answer_of(result)
        values[label] = [each / reference for each in (answer.pf, *answer.interval)]
    seconds = time.process_time() - start
    return {
        "status": result.status,
        "runs": result.n_evaluations,
        "values": values,
        "seconds": seconds,
    }


def _row(name, studies):
    ratios, low, high = np.array([[*s["values"].values()] for s in studies]).T
    return (
        name,
        f"{sum(s['status'] == 'converged' for s in studies)}/{len(studies)}",
        f"{np.median([s['runs'] for s in studies]):g}",
        f"{np.median(np.abs(ratios - 1), axis=1).max():.1%}",
        f"{((low <= 1) & (high >= 1)).sum()}/{low.size}",
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("problems", nargs="*", help=", ".join([*PUBLISHED, *FURTHER]))
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_intermixed_args()
    names = given.problems or [*PUBLISHED, *FURTHER]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, seed) for seed in seeds for name in names]
    studies = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    head = "problem", "converged", "runs", "median error of the worst value", "covered"
    rows = [_row(name, [s for s in studies if s["job"][0] == name]) for name in names]
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    main()
