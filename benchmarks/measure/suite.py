"""Solves benchmark problems over many seeds and prints a Markdown table.

python -m measure.suite paper            the paper's settings on its three problems
python -m measure.suite abpce            a preset, with no other setting, on all problems
python -m measure.suite abpce analytic   the same on one kind of problems
python -m measure.suite pck rough --cuts 40 80    those of another kind, also cut short
python -m measure.suite pck truss frame --seeds 20

With --name, the same command goes on after a break: give each version of the code its own.
"""

import argparse
import json
import time

import numpy as np

from abpce import Study
from abpce_problems import PROBLEMS
from measure.journal import RESULTS, resumed
from problems.analytic import ANALYTIC_PROBLEMS, SYSTEMS
from problems.hard import HARD_PROBLEMS
from problems.inputs import INPUT_PROBLEMS
from problems.opensees import OPENSEES_PROBLEMS
from problems.rough import ROUGH_PROBLEMS

GROUPS = {
    "inputs": INPUT_PROBLEMS,
    "analytic": ANALYTIC_PROBLEMS,
    "standard": PROBLEMS,
    "hard": HARD_PROBLEMS,
    "rough": ROUGH_PROBLEMS,
    "opensees": OPENSEES_PROBLEMS,
}
EVERY_PROBLEM = {
    **PROBLEMS,
    **SYSTEMS,
    **{n: p for group in GROUPS.values() for n, p in group.items()},
}


def solve(name, method, settings, seed, cuts):
    problem, start = EVERY_PROBLEM[name], time.process_time()
    preset = (method == "paper" and problem.paper_settings) or {"method": method}
    system = "series" if name in SYSTEMS else None
    study = Study(problem.inputs, system=system, seed=seed, **{**preset, **settings})
    at_cuts = {}
    while not study.done:
        x = study.ask()
        study.tell(x, problem.g(x))
        if len(study.runs) in cuts:
            at_cuts[len(study.runs)] = study.result().interval
    result = study.result()
    return {
        "problem": name,
        "seed": seed,
        "status": str(result.status),
        "runs": result.n_evaluations,
        "ratio": result.pf / problem.pf,
        "interval": [end / problem.pf for end in result.interval],
        "cuts": {n: [end / problem.pf for end in at_cuts.get(n, result.interval)] for n in cuts},
        "message": result.message,
        "cov": result.cov,
        "seconds": time.process_time() - start,
    }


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
    for cut in studies[0]["cuts"]:
        low, high = np.transpose([s["cuts"][cut] for s in studies])
        cells.append(f"{((low <= 1) & (high >= 1)).sum()}/{len(studies)}")
        cells.append(f"{np.median(low):.2f} to {np.median(high):.2f}")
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
    parser.add_argument(
        "--cuts", type=int, nargs="*", default=[], help="also judge the interval after so many runs"
    )
    parser.add_argument("--name", help="of the file in results/ that keeps the studies")
    parser.add_argument("--workers", type=int, help="by default one for each core")
    given = parser.parse_intermixed_args()
    names = given.problems or [
        name for name, p in PROBLEMS.items() if given.method != "paper" or p.paper_settings
    ]
    names = [each for name in names for each in GROUPS.get(name, [name])]
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [
        (name, given.method, given.settings, seed, given.cuts) for seed in seeds for name in names
    ]
    path = RESULTS / f"{given.name or 'suite'}.jsonl"
    if not given.name:
        path.unlink(missing_ok=True)
    studies = resumed(solve, jobs, path, given.workers)
    print("| problem | converged | median runs | median error | worst error | within 15 % ", end="")
    cuts = "".join(f" covered at {n} | interval over the truth |" for n in given.cuts)
    print(
        f"| median width | covered | seconds |{cuts}\n" + "|---" * (9 + 2 * len(given.cuts)) + "|"
    )
    for name in names:
        print(table_row(name, [study for study in studies if study["problem"] == name]))
    print(table_row("all", studies))
    print("\nStatuses:", ", ".join(sorted({study["status"] for study in studies})))
    covs = [study["cov"] for study in studies if study["status"] == "converged"]
    print(f"Largest CoV when converged: {max(covs, default=0):.2%}")
    for name in dict.fromkeys(s["problem"] for s in studies if s["status"] != "converged"):
        errors = [abs(s["ratio"] - 1) for s in studies if s["problem"] == name]
        print(f"Median error on {name}, converged or not: {np.median(errors):.1%}")


if __name__ == "__main__":
    main()
