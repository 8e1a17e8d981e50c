"""Runs the code blocks of each page, in order, in an empty folder.

A block with a title is saved under that name. One in `text` without a title is an illustration.
"""

import doctest
import os
import re
import sys
from pathlib import Path

import pytest
from helpers import ROOT, python

import abpce
from abpce_report import plots

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)
# These build the environment that the tests run in, so the scripts in .ci run them.
SETUP = {"make demo": "make demo", "make test": "make test", "pip install .": 'install --quiet "$'}
# Slurm's two commands, for a cluster that is this machine.
SLURM = {
    "sbatch": '#!/bin/sh\ncp "$1" job$$\nsetsid bash job$$ >job$$.log 2>&1 &\necho $!\n',
    "scancel": '#!/bin/sh\nkill -TERM "-$1" 2>/dev/null\nexit 0\n',
}


def steps(page):
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            yield f"save({title!r}, {code!r})"
        elif language == "python":
            yield f"importlib.invalidate_caches(); exec({code!r})"
        elif language == "sh" and not is_setup(code):
            yield f"subprocess.run(['bash', '-eo', 'pipefail', '-c', {code!r}], check=True)"
        else:
            assert language in ("sh", "text"), f"{page.name} has a block that nothing runs"


def is_setup(code):
    return all(line.partition("#")[0].strip() in SETUP for line in code.splitlines())


PRELUDE = """
import importlib, pathlib, subprocess
def save(name, text):
    pathlib.Path(name).parent.mkdir(exist_ok=True)
    pathlib.Path(name).write_text(text)
"""


@pytest.mark.long
@pytest.mark.parametrize("page", [p for p in PAGES if any(steps(p))], ids=lambda page: page.name)
def test_the_code_of_a_page_runs(page, tmp_path):
    site = tmp_path / "site"
    site.mkdir()
    for name, script in SLURM.items():
        (site / name).write_text(script)
        (site / name).chmod(0o755)
    (site / "pip").write_text(
        '#!/bin/sh\ncase "$2" in ./*) set -- "$@" --no-deps --no-build-isolation '
        f'--target "{site}";; esac\nexec python -m pip "$@" --no-index\n'
    )
    (site / "pip").chmod(0o755)
    environment = {
        **os.environ,
        "PATH": os.pathsep.join([str(site), str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")])),
        "DASK_JOBQUEUE__SLURM__INTERFACE": "lo",
        "DASK_JOBQUEUE__SLURM__SCHEDULER_OPTIONS": "{'dashboard_address': '127.0.0.1:0'}",
    }
    done = python("-c", PRELUDE + "\n".join(steps(page)), cwd=tmp_path, env=environment)
    assert done.returncode == 0, done.stderr
    statuses = re.findall(r"^status +(\w+)", done.stdout, re.MULTILINE)
    assert set(statuses) <= {"converged", "running"}, done.stdout


@pytest.mark.long
@pytest.mark.parametrize("name", ["verdict", "surrogate"])
def test_a_notebook_runs(name, tmp_path):
    import nbclient
    import nbformat

    notebook = nbformat.read(ROOT / "examples" / "notebooks" / f"{name}.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [
        output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
    ]
    assert any("converged" in each.get("text/html", "") for each in shown)
    assert any("image/png" in each for each in shown)


@pytest.mark.long
def test_the_examples_in_docstrings_run():
    named = [(name, getattr(abpce, name)) for name in abpce.__all__]
    finder, runner = doctest.DocTestFinder(), doctest.DocTestRunner()
    for name, each in (pair for pair in named if callable(pair[1])):
        for example in finder.find(each, name):
            runner.run(example)
    assert (runner.failures, runner.tries > 20) == (0, True)


def test_the_reference_has_every_public_name():
    listed = re.findall(r"\w+", (ROOT / "docs" / "api.rst").read_text(encoding="utf-8"))
    assert {*abpce.__all__, *plots.__all__} - {*listed} == set()


def test_ci_runs_the_setup_commands():
    scripts = "".join(path.read_text() for path in (ROOT / ".ci").iterdir())
    assert [command for command, form in SETUP.items() if form not in scripts] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for name, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
