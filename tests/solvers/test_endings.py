"""How a run ended, and what is read from it."""

import math
import os
import shutil
import sys
from pathlib import Path

import pytest
from decks import value_of
from helpers import ROOT, abpce, standard

from abpce import Command, InputError, Output, Study, run
from abpce_cli._study_file import load

HISTORY = "# time sway\nt u\n0.0 0.01\n0.5 -0.3\n1.0 2.0D-1\n\n"


@pytest.mark.parametrize(
    "text",
    [
        HISTORY,
        HISTORY.replace(" ", ","),
        HISTORY.replace(" ", "; ").replace(".", ",").replace("; ", ";"),
    ],
)
@pytest.mark.parametrize(
    ("match", "value"),
    [("first", 0.01), ("last", 0.2), ("max", 0.2), ("min", -0.3), ("max_abs", 0.3)],
)
def test_a_column_of_a_time_history(tmp_path, text, match, value):
    (tmp_path / "out").write_text(text)
    assert value_of(Output(file="out", column=2, match=match, fails_above=1), tmp_path) == value


@pytest.mark.parametrize("row", ["1.5 nan", "nan nan", "1.5 ******", "1.5"])
def test_a_broken_row_is_never_passed_over(tmp_path, row):
    (tmp_path / "out").write_text(f"0 1\n{row}\n2 3\n")
    with pytest.raises(InputError, match=r"not a finite number|has no column 2"):
        value_of(Output(file="out", column=2, match="max"), tmp_path)


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "y", "reason"),
    [
        ("print('life = 7\\nCOMPLETE')", 2, ""),
        ("print('life = Infinity\\nCOMPLETE')", math.inf, ""),
        ("print('life = 7')", math.nan, "did not meet finished_if"),
        ("print('life = 7\\nCOMPLETE'); print('FAILED', file=sys.stderr)", -math.inf, ""),
        ("print('FAILED'); sys.exit(1)", -math.inf, ""),
        ("print('life = 7\\nCOMPLETE'); sys.exit(1)", math.nan, "exited with code 1"),
    ],
)
def test_how_a_run_ended(tmp_path, script, y, reason):
    command = Command(
        [sys.executable, "-c", f"import sys; {script}", "{{ u1 }}"],
        {"life": Output(regex=r"life = (\S+)", fails_below=5)},
        finished_if={"regex": "COMPLETE"},
        collapsed_if={"regex": "FAILED"},
        base=tmp_path,
    )
    study = Study(standard(1), max_evaluations=1)
    run(study, command)
    assert study.runs[0].y == pytest.approx((y,), nan_ok=True)
    assert reason in study.runs[0].reason


def test_a_collapse_by_exit_code_is_not_tried_again(tmp_path):
    words = [sys.executable, "-c", "exit(3)", "{{ u1 }}"]
    study = Study(standard(1), max_evaluations=1)
    run(study, Command(words, collapsed_if={"exit_code": 3}, retries=2, base=tmp_path))
    assert study.runs[0].collapsed
    assert len(list(tmp_path.glob("runs/0*"))) == 1


@pytest.mark.parametrize(
    ("condition", "cause"),
    [
        ("FAILED", "must read like"),
        ({"regexp": "a"}, "Did you mean 'regex'"),
        ({"regex": "a|"}, "empty"),
    ],
)
def test_a_bad_condition_is_refused(condition, cause):
    with pytest.raises(InputError, match=cause):
        Command(["solver"], collapsed_if=condition)


@pytest.fixture
def frame(tmp_path, monkeypatch):
    pytest.importorskip("openseespy", reason="it is no dependency, so only .ci/run installs it")
    monkeypatch.setenv(
        "PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    )
    for name in ("study.toml", "frame.py.in"):
        shutil.copy(ROOT / "examples" / "opensees" / name, tmp_path)
    return tmp_path / "study.toml"


@pytest.mark.long
def test_the_opensees_frame(frame):
    from problems.opensees import OPENSEES_PROBLEMS

    done = abpce("run", frame)
    assert done.returncode == 0, done.stdout + done.stderr
    study = load(frame).study
    assert study.result().pf == pytest.approx(OPENSEES_PROBLEMS["opensees-drift"].pf, rel=0.15)
    assert any(run.collapsed for run in study.runs)


@pytest.mark.long
def test_the_frame_is_not_vouched_for_until_its_collapses_are_declared(frame):
    text = frame.read_text().replace("collapsed_if", "# collapsed_if").replace("0.072", "0.14")
    frame.write_text(text)
    done = abpce("run", frame)
    assert done.returncode == 3
    assert "solver_failing" in done.stdout
    assert "collapsed_if" in done.stdout
