"""A run lives in its own folder."""

import sys

import pytest
from decks import SOLVER, lines, study_in

from abpce_cli._study_file import load

PYTHON = sys.executable
READS_BESIDE_ITSELF = (
    "import pathlib; print('sag =', (pathlib.Path(__file__).parent / 'u').read_text())"
)


RETURNED = "sag = { fails_above = 3 }"


def assert_each_run_saw_its_point(study_file):
    runs = load(study_file).study.runs
    assert [run.outputs.get("sag", run.reason) for run in runs] == pytest.approx(
        [r.x[0] for r in runs]
    )
    assert len(runs) == 3


@pytest.mark.parametrize("case", ["case", "../case"])
def test_a_script_in_a_copied_folder_is_the_runs_own(cli, tmp_path, case):
    files = {f"{case}/Allrun": f"#!{PYTHON}\n{READS_BESIDE_ITSELF}", f"{case}/u": "{{ u1 }}"}
    words = (
        [PYTHON, f"{case}/Allrun"]
        if sys.platform == "win32" or " " in PYTHON
        else [f"{case}/Allrun"]
    )
    (tmp_path / "s").mkdir()
    path = study_in(tmp_path / "s", files, command=words, files=[case], templates=[f"{case}/u"])
    (tmp_path / "s" / case / "Allrun").chmod(0o755)
    cli("run", study=str(path), code=3)
    assert_each_run_saw_its_point(path)


@pytest.mark.parametrize("word", ["../deck/rod.py", "--input=../deck/rod.py", "{}/deck/rod.py"])
def test_an_argument_that_names_a_template_means_the_filled_copy(cli, tmp_path, word):
    words = [
        PYTHON,
        "-c",
        "import sys; exec(open(sys.argv[1].split('=')[-1]).read())",
        word.format(tmp_path),
    ]
    (tmp_path / "s").mkdir()
    path = study_in(
        tmp_path / "s", {"../deck/rod.py": SOLVER}, command=words, templates=["../deck/rod.py"]
    )
    cli("run", study=str(path), code=3)
    assert_each_run_saw_its_point(path)


def test_no_run_writes_to_a_file_of_the_users(cli, tmp_path):
    script = "import sys; open(__file__.replace('solve', 'helper'))\n"
    script += "open(sys.argv[2], 'w').write(sys.argv[1])\n"
    script += "print('sag =', open(sys.argv[2]).read())"
    files = {"solve.py": script, "helper.py": "", "res.txt": "mine"}
    path = study_in(tmp_path, files, command=[PYTHON, "solve.py", "{{ u1 }}", "res.txt"], workers=3)
    cli("run", code=3)
    assert_each_run_saw_its_point(path)
    assert lines(tmp_path / "res.txt") == ["mine"]


RETURNED = "sag = { fails_above = 3 }"
SCRATCH = """
def g(x):
    open('scratch', 'w').write(repr(float(x[0, 0])))
    return float(open('scratch').read())
"""


@pytest.mark.long
def test_parallel_python_models_never_share_a_scratch_file(cli, tmp_path):
    study_in(tmp_path, {"m.py": SCRATCH}, python="m.py:g", outputs=RETURNED, workers=2, budget=2)
    assert "parallel runs all write scratch" in " ".join(cli("run", code=3).out.split())
    path = study_in(
        tmp_path, {"m.py": SCRATCH}, python="m.py:g", outputs=RETURNED, workers=2, files=[]
    )
    cli("run", "--afresh", code=3)
    assert_each_run_saw_its_point(path)


@pytest.mark.long
def test_a_python_model_with_named_arguments(cli, tmp_path):
    path = study_in(
        tmp_path, {"m.py": "def g(*, u1):\n    return u1"}, python="m.py:g", outputs=RETURNED
    )
    cli("run", code=3)
    assert_each_run_saw_its_point(path)


@pytest.mark.long
def test_a_chain_of_programs_and_two_limits(cli, tmp_path):
    mesher = [PYTHON, "-c", "print('sag = 99'); open('mesh', 'w').write('{{ u1 }}')"]
    solver = [PYTHON, "-c", "print('sag =', open('mesh').read())"]
    gap = "sag = { regex = 'sag = (\\S+)', match = 'first', fails_below = -2, fails_above = 3 }"
    path = study_in(tmp_path, command=[mesher, solver], outputs=gap, budget=40)
    cli("run")
    result = load(path).study.result()
    assert [part.pf for part in result.components] == pytest.approx([2.275e-2, 1.35e-3], rel=0.05)
    assert result.pf == pytest.approx(2.41e-2, rel=0.05)


def test_a_chain_ends_at_the_step_that_fails(cli, tmp_path):
    mesher = [PYTHON, "-c", "print('ERROR: bad element {{ u1 }}'); exit(4)"]
    study_in(tmp_path, command=[mesher, [PYTHON, "-c", "print('sag = 1')"]])
    assert "exited with code 4: ERROR: bad element" in cli("check", code=3).out


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"files": ["."]}, "holds the runs themselves"),
        ({"scheduler": "localhst"}, "No Dask scheduler answers at 'localhst'"),
        ({"scheduler": 8786}, "tcp://host:8786"),
        ({"command": ["python deck.py"]}, "word of its own"),
        ({"command": [["a"], "b"]}, "list of words"),
    ],
)
def test_the_cause_is_named_before_any_run(cli, tmp_path, model, cause):
    if cause.startswith("No Dask"):
        pytest.importorskip("distributed")
    study_in(tmp_path, **{"command": [PYTHON, "deck.py"], "templates": ["deck.py"], **model})
    assert cause in cli("run", code=2).err
    assert not list(tmp_path.glob("study-runs/0*"))


def test_a_folder_that_cannot_be_locked(cli, tmp_path):
    study_in(tmp_path)
    (tmp_path / "study-runs").touch()
    assert "cannot be made or locked" in cli("run", code=2).err


@pytest.mark.parametrize(
    ("script", "command", "cause"),
    [
        (b'cd "$(dirname "$0")"', [PYTHON, "go.sh"], "changes to its own folder"),
        (b"", [[PYTHON, "deck.py"], [PYTHON, "go.sh", "old.txt"]], "old.txt, which exists"),
        pytest.param(
            b"#!/bin/sh\r\n",
            ["sh", "go.sh"],
            "Windows line ends",
            marks=pytest.mark.skipif(sys.platform == "win32", reason="they belong there"),
        ),
    ],
)
def test_slips_that_would_give_a_stale_number_or_none(cli, tmp_path, script, command, cause):
    study_in(tmp_path, {"deck.py": SOLVER, "old.txt": "1"}, command=command, templates=["deck.py"])
    (tmp_path / "go.sh").write_bytes(script)
    assert cause in cli("check", code=2).err


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a shell")
def test_a_script_may_go_home_if_it_remembers_the_runs_folder(cli, tmp_path):
    deck = {"deck.py": "print('sag =', {{ u1 }})"}
    study_in(tmp_path, deck, command=["sh", "go.sh", PYTHON], templates=["deck.py"])
    (tmp_path / "go.sh").write_text('run=$PWD\ncd "$(dirname "$0")"\n"$1" "$run/deck.py"\n')
    assert "sag = 0" in cli("check").out
