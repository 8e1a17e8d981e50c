"""Islands of failure between the runs, which no plane describes.

python -m measure.islands NAME [--draws 40] [--first-seed 0]

Each draw is the least of a plane and a wave in two inputs. The wave's troughs fail, and hold a
tenth to a half of Pf. The reference is a sum over a fine grid.
"""

import argparse

import numpy as np

from abpce import Study
from abpce_core import Inputs, Normal
from measure.drawn import BUDGET, WRONG
from measure.journal import RESULTS, resumed

_AXIS = np.linspace(-6, 6, 1201)
_GRID = np.stack(np.meshgrid(_AXIS, _AXIS), axis=-1).reshape(-1, 2)
_MASS = np.exp(-(_GRID**2).sum(axis=1) / 2) * (_AXIS[1] - _AXIS[0]) ** 2 / (2 * np.pi)


def draw(seed):
    """The model and its Pf."""
    rng = np.random.default_rng(seed)
    while True:
        beta, depth = rng.uniform(1.0, 2.5), rng.uniform(0.02, 0.4)
        numbers, phases = rng.uniform([0.5, 1.0], [1.2, 2.2]), rng.uniform(0, 2 * np.pi, 2)

        def g(x, beta=beta, depth=depth, numbers=numbers, phases=phases):
            wave = 2 - depth + 2 * np.sin(numbers * x + phases).prod(axis=1)
            return np.minimum(beta - x[:, 0], wave)

        pf = _MASS @ (g(_GRID) <= 0)
        if 0.5 < _MASS @ (_GRID[:, 0] >= beta) / pf < 0.9:
            return g, pf


def solve(kind, seed):
    g, pf = draw(seed)
    inputs = Inputs({"a": Normal(0, 1), "b": Normal(0, 1)})
    result = Study(inputs, seed=seed, max_evaluations=BUDGET).run(g)
    return {
        "kind": kind,
        "seed": seed,
        "converged": result.status == "converged",
        "runs": result.n_evaluations,
        "ratio": result.pf / pf,
        "covered": bool(result.interval[0] <= pf <= result.interval[1]),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("--draws", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    jobs = [("islands", given.first_seed + number) for number in range(given.draws)]
    studies = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    converged = [s for s in studies if s["converged"]]
    wrong = sum(abs(s["ratio"] - 1) > WRONG for s in converged)
    print(
        f"{len(converged)} of {len(studies)} converge, {wrong} of those over 15 % off, "
        f"{sum(s['covered'] for s in studies)} are covered, "
        f"median {np.median([s['runs'] for s in studies]):g} runs"
    )


if __name__ == "__main__":
    main()
