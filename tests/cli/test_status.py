"""A finished study keeps its status, and one that is under way can be followed."""

import json
import re
import shutil
import subprocess
import sys

import pytest
from helpers import abpce, python

STUDY = """
[study]
seed = 0

[inputs]
R = { distribution = "normal", data = "tests.csv", column = "R" }
S = { distribution = "normal", mean = 4, std = 1 }

[model]
command = ["sh", "solver.sh"]
templates = ["solver.sh"]

[what_if.heavy]
S = { mean = 4.5 }
"""


def write_study(folder):
    (folder / "study.toml").write_text(STUDY)
    (folder / "tests.csv").write_text("R\n" + "7\n8\n9\n" * 10)
    (folder / "solver.sh").write_text("echo {{ R - S }}")


@pytest.fixture
def finished(cli, tmp_path):
    write_study(tmp_path)
    return cli("run").out


@pytest.mark.long
def test_it_is_shown_without_numpy_and_as_it_would_be_worked_out(finished, cli, tmp_path):
    done = python("-X", "importtime", "-m", "abpce_cli", "status", "study.toml", cwd=tmp_path)
    assert done.stdout == finished
    assert not re.search(r"\| +numpy$", done.stderr, re.MULTILINE)
    kept = cli("status", "--json").out
    for damage in ("", "[1]", '{"sources": 1}'):
        (tmp_path / ".study.toml.status").write_text(damage)
        assert cli("status", "--json").out == kept


def edit(path, old, new):
    path.write_text(path.read_text().replace(old, new))


def tell_a_run(folder, cli):
    (folder / "more.csv").write_text("R,S,g\n8,5,3")
    cli("tell", "more.csv")


@pytest.mark.long
@pytest.mark.parametrize(
    "change",
    [
        lambda folder, cli: edit(folder / "study.toml", "mean = 4,", "mean = 5,"),
        lambda folder, cli: edit(folder / "tests.csv", "7", "6"),
        lambda folder, cli: edit(folder / "solver.sh", "R - S", "S - R"),
        lambda folder, cli: (folder / "study.abpce").unlink(),
        lambda folder, cli: cli("ask", "--what-if", "heavy"),
        tell_a_run,
    ],
)
@pytest.mark.filterwarnings("ignore:.*other distributions")
def test_it_is_worked_out_again_after_any_change(finished, cli, tmp_path, change):
    change(tmp_path, cli)
    shown = cli("status").out
    (tmp_path / ".study.toml.status").unlink()
    assert finished != shown == cli("status").out


@pytest.mark.long
def test_a_copy_of_the_folder_does_not_show_the_status_of_the_original(finished, cli, tmp_path):
    shutil.copytree(tmp_path, tmp_path.with_suffix(".copy"))
    (tmp_path.with_suffix(".copy") / "study.abpce").unlink()
    copied = cli("status", "--json", study=str(tmp_path.with_suffix(".copy") / "study.toml"))
    assert json.loads(copied.out)["n_evaluations"] == 0


@pytest.mark.long
def test_it_follows_a_study_that_another_process_drives(tmp_path):
    write_study(tmp_path)
    command = [sys.executable, "-m", "abpce_cli", "status", "study.toml", "--watch"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, **streams) as watcher:
        assert "0 runs   initial design" in watcher.stderr.readline()
        driven = abpce("run", "study.toml", cwd=tmp_path)
        assert watcher.communicate(timeout=100)[0] == driven.stdout
    assert re.search(r"about \d+ more, \d:\d\d:\d\d", driven.stderr)
