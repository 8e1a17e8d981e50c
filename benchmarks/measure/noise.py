"""Solves rounded and random models, and two decks, and prints a Markdown table.

python -m measure.noise NAME --seeds 10              all but the decks
python -m measure.noise NAME remeshed network        these need gmsh, CalculiX and owa-epanet
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from abpce_core import Study
from measure.journal import RESULTS, resumed
from problems.noisy import NOISY

EXAMPLES = Path(__file__).parents[2] / "examples"
DECKS = {"remeshed": 1.01e-4, "network": 2.024e-3}  # by importance sampling on the solvers
BUDGET = 300


def _of_deck(name, seed):
    with tempfile.TemporaryDirectory() as folder:
        study_file = shutil.copytree(EXAMPLES / name, Path(folder) / name) / "study.toml"
        study_file.write_text(study_file.read_text().replace("seed = 0", f"seed = {seed}"))
        command = [sys.executable, "-m", "abpce_cli", "run", study_file, "--json"]
        return json.loads(subprocess.run(command, capture_output=True).stdout)


def solve(name, seed):
    if name in DECKS:
        result, pf = _of_deck(name, seed), DECKS[name]
    else:
        problem = NOISY[name]
        study, pf = Study(problem.inputs, seed=seed, max_evaluations=BUDGET), problem.pf
        result = study.run(problem.model(np.random.default_rng(seed)), progress=False).to_dict()
    kept = {key: result[key] for key in ("status", "n_evaluations", "noise", "message")}
    return {
        **kept,
        "ratio": result["pf"] / pf,
        "interval": [end / pf for end in result["interval"]],
    }


def _row(name, studies):
    ratios, runs = (np.array([s[key] for s in studies]) for key in ("ratio", "n_evaluations"))
    low, high = np.transpose([s["interval"] for s in studies])
    return (
        name,
        f"{sum(s['status'] == 'converged' for s in studies)}/{len(studies)}",
        f"{((low <= 1) & (high >= 1)).sum()}/{len(studies)}",
        f"{np.median(np.abs(ratios - 1)):.1%}, {np.abs(ratios - 1).max():.1%}",
        f"{np.median(high / low):.2f}",
        f"{np.median(runs):g}, {runs.max()}",
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("name")
    parser.add_argument("problems", nargs="*", help=", ".join([*NOISY, *DECKS]))
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_intermixed_args()
    names = given.problems or list(NOISY)
    seeds = range(given.first_seed, given.first_seed + given.seeds)
    jobs = [(name, seed) for seed in seeds for name in names]
    studies = resumed(solve, jobs, RESULTS / f"{given.name}.jsonl", given.workers)
    head = (
        "problem",
        "converged",
        "covered",
        "error: median, worst",
        "high / low",
        "runs: median, most",
    )
    rows = [_row(name, [s for s in studies if s["job"][0] == name]) for name in names]
    for row in (head, ["---"] * len(head), *rows):
        print("| " + " | ".join(row) + " |")


if __name__ == "__main__":
    main()
