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
    "statistics.md": ["sobol.png"],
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


def of_a_report(name, commands, picture, height):
    shutil.copytree(EXAMPLES / "calculix", ".", dirs_exist_ok=True)
    for command in commands:  # a verdict of "fails" is no exit code of 0
        subprocess.run([sys.executable, "-m", "abpce_cli", command, f"{name}.toml"], check=False)
    browser = ["chromium", "--headless", "--hide-scrollbars", "--disable-background-networking"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:  # Chromium has no sandbox for root
        browser.append("--no-sandbox")
    page = Path(f"{name}.html").resolve(strict=True).as_uri()
    shot = [f"--screenshot={PICTURES / picture}", f"--window-size=860,{height}", page]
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
        of_a_report("bars", ["check", "run", "report"], "report.png", 1150)
        of_a_report("assessment", ["run", "report"], "verdict.png", 365)
