"""Solves curves and studies with observations, and prints a Markdown table.

python -m measure.curves NAME --seeds 10
python -m measure.curves NAME levee ageing
"""

import time

import numpy as np

from measure import seeded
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


def _row(studies):
    ratios, low, high = np.array([[*s["values"].values()] for s in studies]).T
    return (
        f"{sum(s['status'] == 'converged' for s in studies)}/{len(studies)}",
        f"{np.median([s['runs'] for s in studies]):g}",
        f"{np.median(np.abs(ratios - 1), axis=1).max():.1%}",
        f"{((low <= 1) & (high >= 1)).sum()}/{low.size}",
    )


if __name__ == "__main__":
    head = "converged", "runs", "median error of the worst value", "covered"
    seeded.main(__doc__, solve, head, _row, [*PUBLISHED, *FURTHER])
