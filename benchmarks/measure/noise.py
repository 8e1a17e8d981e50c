"""Solves rounded and random models, and two decks, and prints a Markdown table.

python -m measure.noise NAME --seeds 10              all but the decks
python -m measure.noise NAME remeshed network        these need gmsh, CalculiX and owa-epanet
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from abpce import Study
from measure import seeded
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


def _row(studies):
    ratios, runs = (np.array([s[key] for s in studies]) for key in ("ratio", "n_evaluations"))
    low, high = np.transpose([s["interval"] for s in studies])
    return (
        f"{sum(s['status'] == 'converged' for s in studies)}/{len(studies)}",
        f"{((low <= 1) & (high >= 1)).sum()}/{len(studies)}",
        f"{np.median(np.abs(ratios - 1)):.1%}, {np.abs(ratios - 1).max():.1%}",
        f"{np.median(high / low):.2f}",
        f"{np.median(runs):g}, {runs.max()}",
    )


if __name__ == "__main__":
    head = "converged", "covered", "error: median, worst", "high / low", "runs: median, most"
    seeded.main(__doc__, solve, head, _row, NOISY, DECKS)
