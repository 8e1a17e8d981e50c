"""The store knows which model gave each run."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from decks import SOLVER, edit, lines, study_in
from helpers import standard

import abpce_solvers
from abpce_cli._study_file import load
from abpce_solvers._running.solver import Solver


@pytest.fixture
def solved(tmp_path):
    return lambda: len(lines(tmp_path / "study-runs" / "solved"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "old", "named"),
    [
        ("deck.py", "print", "deck.py"),
        ("case/mesh", "1", "case/mesh"),
        ("study.toml", "-B", "the command"),
    ],
)
def test_a_changed_model_is_refused_with_both_ways_on(cli, tmp_path, solved, name, old, named):
    files = {"deck.py": SOLVER, "case/mesh": "1"}
    study_in(
        tmp_path,
        files,
        command=[sys.executable, "-B", "deck.py"],
        templates=["deck.py"],
        files=["case"],
    )
    cli("run", code=3)
    edit(tmp_path / name, old, {"print": "# tidied\nprint", "1": "2", "-B": "-O"}[old])
    refusal = cli("run", code=2).err
    assert all(part in refusal for part in (f"{named} changed", "--keep-runs", "--afresh"))
    assert f"{named} changed" in json.loads(cli("status", "--json").out)["message"]
    assert len(cli("export").out.splitlines()) == 4
    cli("run", "--keep-runs", code=3)
    cli("run", code=3)
    assert solved() == 3
    cli("run", "--afresh", code=3)
    assert (solved(), (tmp_path / "study.1.abpce").exists()) == (6, True)


def test_a_study_that_has_moved_is_the_same(cli, tmp_path):
    (tmp_path / "a").mkdir()
    study_in(tmp_path / "a")
    cli("run", study="a/study.toml", code=3)
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    assert "Beware" not in cli("run", study="b/study.toml", code=3).out


def test_an_edit_during_a_study_reaches_no_run(cli, tmp_path):
    deck = SOLVER + "open('../../mesh', 'a').write('more')"
    study_in(
        tmp_path,
        {"deck.py": deck, "mesh": ""},
        command=[sys.executable, "deck.py"],
        templates=["deck.py"],
        files=["mesh"],
    )
    assert "mesh changed while the study was running" in cli("run", code=2).err


@pytest.mark.long
def test_a_changed_limit_costs_no_run(cli, tmp_path, solved):
    path = study_in(tmp_path, budget=12)
    cli("run", code=3)
    edit(path, "fails_above = 3", "fails_above = 2")
    assert json.loads(cli("status", "--json").out)["pf"] == pytest.approx(2.275e-2, rel=0.05)
    cli("run", code=3)
    assert solved() == 12


@pytest.mark.long
def test_a_wrong_pattern_stops_early_and_its_runs_are_read_again(cli, tmp_path, solved):
    path = study_in(tmp_path, budget=5, outputs="sag = { regex = 'sog = (\\S+)', fails_above = 3 }")
    assert "nothing in stdout.log matches sog" in " ".join(cli("run", code=3).out.split())
    assert solved() == 3
    edit(path, "sog", "sag")
    assert "5 (0 failed)" in cli("run", code=3).out
    assert solved() == 5
    edit(path, "'sag", "'sug")
    assert "No finished run can be read any more" in cli("run", code=2).err
    assert not any(run.failed for run in load(path).study.runs)


@pytest.mark.long
def test_a_mended_deck_replaces_runs_that_all_failed(cli, tmp_path):
    study_in(tmp_path, {"deck.py": "1 / 0\n" + SOLVER})
    assert "ZeroDivisionError" in cli("run", code=3).out
    edit(tmp_path / "deck.py", "1 / 0", "")
    assert "3 (0 failed)" in cli("run", code=3).out


@pytest.mark.long
@pytest.mark.parametrize("limit", ["3", "'3 + 0 * u1'"])
def test_half_an_analysis_is_a_failed_run_and_can_be_declared_afterwards(cli, tmp_path, limit):
    deck = "n = 9 if {{ u1 }} > 3 else 10\n"
    deck += "open('h', 'w').write('0 1\\n' * n)\nprint('STOP' * (n < 10))"
    path = study_in(
        tmp_path,
        {"deck.py": deck},
        budget=12,
        outputs=f"sag = {{ file = 'h', column = 2, fails_above = {limit} }}",
    )
    assert "h is shorter than its usual 10 lines" in " ".join(cli("run", code=3).out.split())
    assert [run.failed for run in load(path).study.runs] == [
        run.x[0] > 3 for run in load(path).study.runs
    ]
    edit(path, "[model]", "[model]\ncollapsed_if = { regex = 'STOP' }")
    assert "shorter" not in cli("run", code=3).out
    assert [run.collapsed for run in load(path).study.runs] == [
        r.x[0] > 3 for r in load(path).study.runs
    ]


@pytest.mark.long
def test_status_export_and_report_open_a_store_of_other_inputs(cli, tmp_path):
    path = study_in(tmp_path, budget=12)
    cli("run", code=3)
    exported = cli("export").out
    edit(path, "mean = 0", "mean = 1")
    (tmp_path / "deck.py").unlink()
    status = cli("status", "--json")
    assert json.loads(status.out)["pf"] == pytest.approx(2.275e-2, rel=0.05)
    edit(path, "u1 =", "other =")
    assert cli("export").out == exported


def test_check_makes_one_run_and_shows_it(cli, tmp_path, solved):
    path = study_in(tmp_path, outputs="sag = { regex = 'sog = (\\S+)', fails_above = 3 }")
    edit(path, '"normal", mean = 0', '"lognormal", mean = 2')
    assert "matches sog" in cli("check", code=3).out
    edit(path, "sog", "sag")
    shown = cli("check").out
    assert "2: print('sag =', 2.0)" in shown
    assert "deck.py" in shown.partition("not solved again")[2]
    assert "the only one in stdout.log: sag = 2.0" in shown
    assert "sag = 2, fails above 3: margin 1, safe" in shown
    assert (solved(), (tmp_path / "study.abpce").exists()) == (1, False)
    assert "Run in" in cli("check").out
    assert solved() == 2


def test_an_output_that_never_varies_is_remarked_on(cli, tmp_path):
    study_in(tmp_path, {"deck.py": "print('sag = 1') # {{ u1 }}"})
    assert "exactly the same value" in " ".join(cli("run", code=3).out.split())


@pytest.mark.long
@pytest.mark.parametrize(
    "script",
    [
        "print('0 errors\\n*ERROR: no material STEEL\\nbye'); print('done', file=sys.stderr)",
        "print('FATAL: no material STEEL' + '\\n  at frame' * 50, file=sys.stderr)",
        "print('no material STEEL\\nJob finished')",
    ],
)
def test_the_reason_holds_the_line_that_says_why(cli, tmp_path, script):
    study_in(tmp_path, {"deck.py": "import sys # {{ u1 }}\n" + script + "\nsys.exit(1)"})
    assert "no material STEEL" in cli("check", code=3).out.partition("The run failed")[2]


def test_the_fingerprint_does_not_hold_where_abpce_is_installed(tmp_path):
    script = Path(abpce_solvers.__file__).parent.parent / "abpce_solvers" / "gest.py"
    command = abpce_solvers.Command([sys.executable, str(script), "{{ u1 }}"], base=tmp_path)
    (words,) = json.loads(Solver(command, standard(1)).fingerprint["(command)"])
    assert Path(words[1]) == Path("/abpce_solvers/gest.py")


def test_what_a_user_may_have_pickled_stays_where_it_was_released():
    assert abpce_solvers.Command.__module__ == "abpce_solvers._command"
    assert abpce_solvers.Output.__module__ == "abpce_solvers._output"


@pytest.mark.parametrize(
    ("limits", "is_doubted"),
    [("fails_above = 30", True), ("fails_below = -30", False), ("fails_above = -10", False)],
)
def test_a_limit_with_the_other_sign_than_all_values_is_pointed_out(
    cli, tmp_path, limits, is_doubted
):
    deck = {"deck.py": "print(-20 + {{ u1 }})"}
    study_in(tmp_path, deck, budget=4, outputs=f"sag = {{ {limits} }}")
    assert ("set fails_below = -30" in " ".join(cli("run", code=3).out.split())) == is_doubted
