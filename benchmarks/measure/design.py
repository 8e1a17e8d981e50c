"""Design optimisation over many seeds, beside the cost of a fresh study at every design."""

import argparse
import time

import numpy as np
from scipy import optimize

from abpce import Study
from abpce_rbdo import minimize
from measure.workers import in_parallel
from problems.design import DESIGN_PROBLEMS, STANDARD_DESIGN_PROBLEMS, true_beta

EVERY_PROBLEM = DESIGN_PROBLEMS | STANDARD_DESIGN_PROBLEMS


def solve(name, method, seed):
    (problem, least), start = EVERY_PROBLEM[name], time.perf_counter()
    optimum = minimize(**problem, method=method, seed=seed)
    seconds = time.perf_counter() - start
    margin = true_beta(problem, optimum.design, 2_000_000) - problem["beta"]
    error = abs(optimum.cost / least - 1)
    return optimum.status == "converged", optimum.n_evaluations, error, margin, seconds


def nested_runs(name, method):
    """COBYLA, which bears noise best, with a fresh study at each design; from the middle."""
    problem, runs = DESIGN_PROBLEMS[name][0], []
    lower, upper = np.transpose(list(problem["bounds"].values()))

    def design(unit):
        return dict(zip(problem["bounds"], lower + unit * (upper - lower), strict=True))

    def margins(unit):
        d = design(unit)
        study = Study(problem["inputs"](d), method=method, system="series", seed=0)
        result = study.run(problem["limit_state"])
        runs.append(result.n_evaluations)
        sides = [side(d) for side in problem.get("constraints", [])]
        return [*(np.clip(c.beta, -9, 9) - problem["beta"] for c in result.components), *sides]

    start = np.full(len(lower), 0.45)
    optimize.minimize(
        lambda unit: problem["cost"](design(unit)) / problem["cost"](design(start)),
        start,
        method="COBYLA",
        constraints={"type": "ineq", "fun": margins},
        options={"rhobeg": 0.1, "tol": 1e-3, "catol": 0.02},
    )
    return sum(runs), len(runs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("method", nargs="?", default="pck")
    parser.add_argument("problems", nargs="*")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--nested", action="store_true", help="also count the nested way's runs")
    parser.add_argument("--workers", type=int)
    given = parser.parse_intermixed_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    print("| problem | converged | on target | median runs | worst cost error ", end="")
    print("| lowest true beta - target | seconds |\n" + "|---" * 7 + "|")
    for name in given.problems or EVERY_PROBLEM:
        jobs = [(name, given.method, seed) for seed in seeds]
        table = np.array(list(in_parallel(solve, jobs, given.workers)))
        converged, runs, error, margin, seconds = table.T
        good = ((converged > 0) & (error <= 0.01) & (margin >= -0.05)).sum()
        print(f"| {name} | {converged.sum():g}/{len(seeds)} | {good}/{len(seeds)} ", end="")
        print(f"| {np.median(runs):g} | {error.max():.2%} | {margin.min():+.3f} ", end="")
        print(f"| {np.median(seconds):.0f} |", flush=True)
    if given.nested:
        jobs = [(name, given.method) for name in DESIGN_PROBLEMS]
        for (name, _), (runs, designs) in zip(jobs, in_parallel(nested_runs, jobs), strict=True):
            print(f"{name}: a fresh study at each of {designs} designs takes {runs} runs")
