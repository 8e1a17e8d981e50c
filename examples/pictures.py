"""Draws the pictures of the manual again: make pictures. It needs CalculiX and Chromium."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from abpce import PROBLEMS, Study, plots

EXAMPLES = Path(__file__).resolve().parent
DOCS = EXAMPLES.parent / "docs"
PICTURES = DOCS / "pictures"
# Pages whose examples save pictures, and those that the manual shows.
PAGES = {
    "curves.md": ["fragility.png", "service-life.png"],
    "observations.md": ["proof-load.png"],
    "noise.md": ["noise.png"],
    "responses.md": ["members.png"],
    "questions.md": ["levels.png"],
    "design-optimisation.md": ["search.png"],
}


def of_page(page, names):
    scope = {}
    for code in re.findall(r"^```python\n(.*?)^```$", (DOCS / page).read_text(), re.M | re.S):
        if not all(Path(name).exists() for name in names):
            exec(code, scope)
    for name in names:
        shutil.copy(name, PICTURES)


def of_the_tutorial():
    shutil.copytree(EXAMPLES / "calculix", ".", dirs_exist_ok=True)
    for command in ("check", "run", "report"):
        subprocess.run([sys.executable, "-m", "abpce_cli", command, "bars.toml"], check=True)
    browser = ["chromium", "--headless", "--hide-scrollbars", "--disable-background-networking"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium has no sandbox for root
        browser.append("--no-sandbox")
    shot = [f"--screenshot={PICTURES / 'report.png'}", "--window-size=860,1150", "bars.html"]
    subprocess.run([*browser, *shot], check=True, capture_output=True)


def of_four_branch():
    problem = PROBLEMS["four-branch"]
    study = Study(problem.inputs, seed=0)
    study.run(problem.g)
    plots.design(study).savefig(PICTURES / "four-branch.png")
    plots.convergence(study, problem.pf).savefig(PICTURES / "convergence.png")


if __name__ == "__main__":
    PICTURES.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        of_four_branch()
        for page, names in PAGES.items():
            of_page(page, names)
        of_the_tutorial()
