"""The runs of a curve, beside those of one study at its rarest end and a space-filling design.

python -m measure.curve_costs NAME --seeds 10
"""

import argparse

import numpy as np

from abpce import CurveStudy, Inputs, Study
from measure.journal import RESULTS, resumed
from problems.curves import asked

# Each from Pf = 1e-4 to 0.5, but for the fifty years.
RANGES = {
    "drift": (0.303, 1.299),
    "levee": (-5.5, 6),
    "truss": (0.87, 1.52),
    "ageing": range(1, 51),
}


def _worst_error(curve, problem, span):
    levels = {label: float(label.split()[1]) for label in problem.values if label.startswith("at ")}
    known = [problem.values[label] for label, x in levels.items() if span[0] <= x <= span[-1]]
    return max(abs(answer_of(curve).pf / pf - 1) for answer_of, pf in known)


def solve(name, seed):
    problem, span = asked(name), RANGES[name]
    (over,) = problem.settings["over"]
    settings = {**problem.settings, "over": {over: span}, "seed": seed}
    curve = CurveStudy(problem.inputs, **settings).run(problem.model, progress=False)
    at_the_end = Inputs({**problem.inputs.stated, over: float(span[0])})
    single = Study(at_the_end, seed=seed).run(problem.model, progress=False)
    size = {"initial": {"name": "lhs", "size": curve.n_evaluations}}
    filled = CurveStudy(problem.inputs, **settings, **size, max_evaluations=curve.n_evaluations)
    return {
        "runs": curve.n_evaluations,
        "single": single.n_evaluations,
        "error": _worst_error(curve, problem, span),
        "filled": _worst_error(filled.run(problem.model, progress=False), problem, span),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, seed) for seed in seeds for name in RANGES]
    studies = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    print("| problem | runs | of one study | error | of a Latin hypercube as large |")
    print("|---" * 5 + "|")
    for name in RANGES:
        runs, single, error, filled = (
            np.median([s[key] for s in studies if s["job"][0] == name])
            for key in ("runs", "single", "error", "filled")
        )
        print(f"| {name} | {runs:g} | {single:g} | {error:.1%} | {filled:.1%} |")


if __name__ == "__main__":
    main()
