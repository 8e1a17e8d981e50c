import shutil
import sqlite3
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, curved, plane, standard
from scipy import stats

from abpce_core import InputError, Inputs, Normal, Study


@pytest.fixture
def path(tmp_path):
    return tmp_path / ("a study #1.abpce" if sys.platform == "win32" else "a study? #1.abpce")


def advance(study, steps):
    for _ in range(steps):
        x = study.ask()
        study.tell(x, curved(x))


@pytest.mark.long
def test_reopening_at_every_step_gives_the_same_study(path):
    whole = Study(standard(2), batch_size=2, seed=5)
    Study(standard(2), seed=5, path=path)
    while not whole.done:
        x = Study(standard(2), batch_size=2, path=path).ask()
        np.testing.assert_array_equal(x, whole.ask())
        whole.tell(x, curved(x))
        Study(standard(2), path=path).tell(x, curved(x))
    assert Study(standard(2), path=path).result() == whole.result()


@pytest.mark.long
def test_a_study_goes_on_with_a_larger_budget_and_another_method(path):
    assert (
        Study(standard(2), max_evaluations=14, path=path, seed=0).run(curved).status != "converged"
    )
    same_inputs = Inputs({"u1": stats.norm(), "u2": Normal(0, 1)})
    result = Study(same_inputs, estimator="importance", path=path).run(curved)
    assert result.status == "converged"
    assert result.history[0].n_evaluations == 12


def test_points_left_pending_by_a_dead_process_do_not_stall_the_loop(path):
    Study(standard(2), max_evaluations=15, path=path, seed=0).ask(15)
    study = Study(standard(2), max_evaluations=15, path=path)
    for _ in range(20):
        if not study.done:
            advance(study, 1)
    assert study.done
    assert study.result().n_evaluations == 15


@pytest.mark.long
def test_four_processes_tell_and_ask_at_once(path):
    code = """
import sys
from abpce_core import Inputs, Normal, Study
inputs = Inputs({"u1": Normal(0, 1), "u2": Normal(0, 1)})
study = Study(inputs, initial={"size": 200}, seed=0, path=sys.argv[1])
for _ in range(25):
    x = study.ask(1)
    study.tell(x, 3 - x[:, 0])
"""
    processes = [subprocess.Popen([sys.executable, "-c", code, path]) for _ in range(4)]
    assert [process.wait(200) for process in processes] == [0] * 4
    runs = Study(standard(2), path=path).runs
    assert len({run.x for run in runs}) == len(runs) == 100
    assert all(run.y == (3 - run.x[0],) for run in runs)


def change_a_digit(path):
    content = path.read_bytes()
    at = content.index(b'"y": [') + 9
    path.write_bytes(content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :])


def execute(path, statement):
    connection = sqlite3.connect(path, isolation_level=None)
    connection.execute(statement)
    connection.close()


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:-5000]), "damaged"),
        (lambda path: path.write_text("id,u1,u2\n" * 50), "not an abpce store"),
        (lambda path: path.write_text("\n"), "not an abpce store"),
        (change_a_digit, "missing or altered"),
        (lambda path: execute(path, "DELETE FROM log WHERE number = 2"), "entry 2 is missing"),
        (lambda path: execute(path, "PRAGMA user_version = 5"), "upgrade abpce"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not an abpce store"),
    ],
)
def test_a_bad_file_is_refused_and_left_untouched(path, damage, cause):
    advance(Study(standard(2), seed=0, path=path), 4)
    damage(path)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Study(standard(2), path=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("inputs", "signature", "cause"),
    [
        (standard(3), None, "made for the inputs u1, u2"),
        (Inputs({"u1": Normal(0, 1), "u2": Normal(0, 1.001)}), None, "'u2' differs"),
        (Inputs(standard(2).marginals, {("u1", "u2"): 0.01}), None, "'u2' differs"),
        (standard(2), "mesh 2", "holds values of mesh 1"),
    ],
)
def test_a_store_for_other_inputs_is_refused_once_it_is_used(path, inputs, signature, cause):
    Study(inputs, path=path, signature=signature)
    Study(standard(2), path=path, signature="mesh 1").tell([0, 0], 1)
    before = path.read_bytes()
    with pytest.raises(InputError, match=cause):
        Study(inputs, path=path, signature=signature)
    assert path.read_bytes() == before


def test_a_tell_that_cannot_be_stored_is_not_kept_in_memory(path):
    study = Study(standard(2), seed=0, path=path)
    x = study.ask()
    away = path.rename(path.with_name("away"))
    with pytest.raises(InputError, match="cannot be used"):
        study.tell(x, plane(x))
    away.rename(path)
    assert len(study.pending) == len(x)


@pytest.mark.long
def test_a_store_and_study_file_of_format_1_open_whole(tmp_path):
    from abpce_cli._study_file import load

    shutil.copytree(ROOT / "tests" / "fixtures" / "format1", tmp_path, dirs_exist_ok=True)
    study = load(tmp_path / "study.toml").study
    told = [run for run in study.runs if run.y and not run.failed]
    assert (len(told), len(study.pending), len(study.history)) == (14, 2, 3)
    assert [run.reason for run in study.runs if run.failed] == ["diverged"]
    assert all(run.y[0] == pytest.approx(run.x[0] - run.x[1] * run.x[2]) for run in told)
    assert study.settings["seed"] == 7
    assert study.run(lambda x: x[:, 0] - x[:, 1] * x[:, 2]).status == "converged"


@pytest.mark.long
def test_a_store_and_study_file_of_format_2_open_whole(tmp_path):
    from abpce_cli._study_file import load

    shutil.copytree(ROOT / "tests" / "fixtures" / "format2", tmp_path, dirs_exist_ok=True)
    study = load(tmp_path / "study.toml").study
    numbers = [run for run in study.runs if run.y and np.isfinite(run.y).all()]
    assert (len(numbers), len(study.pending)) == (9, 2)
    assert [run.reason for run in study.runs if run.failed] == ["diverged"]
    assert sum(run.collapsed for run in study.runs) == 1
    for run in numbers:
        strength, load_on_it, bolts = run.x
        assert run.outputs == {"margin": pytest.approx(strength * bolts / 4 - load_on_it)}
        assert run.y == (pytest.approx(run.outputs["margin"] - 10),)
        assert run.model == study.declared_model != {}
    assert study.run(lambda R, S, bolts: R * bolts / 4 - S - 10).status == "converged"


def test_a_store_and_study_file_of_format_3_open_whole(tmp_path):
    from abpce_cli._study_file import load

    shutil.copytree(ROOT / "tests" / "fixtures" / "format3", tmp_path, dirs_exist_ok=True)
    study = load(tmp_path / "study.toml").study
    numbers = [run for run in study.runs if run.responses]
    assert (len(numbers), len(study.pending), len(study.history)) == (14, 2, 4)
    assert [run.reason for run in study.runs if run.failed] == ["diverged"]
    assert sum(run.collapsed for run in study.runs) == 1
    for run in numbers:
        strength, load_on_it = run.x
        assert run.responses["force"].tolist() == [load_on_it / 2, -load_on_it]
        assert run.y == (pytest.approx(min(strength - load_on_it, 40 - load_on_it / 10)),)


def test_format_2_goes_on_under_a_formula_and_comes_back(tmp_path):
    from abpce_cli._study_file import load

    shutil.copytree(ROOT / "tests" / "fixtures" / "format2", tmp_path, dirs_exist_ok=True)
    path = tmp_path / "study.toml"
    text, before = path.read_text(), load(path).study.runs
    path.write_text(text.replace("fails_below = 10", 'fails_below = "R / 10"'))
    study = load(path).study
    study.tell(study.pending[0], [{"margin": 50.0}])
    for run in (run for run in study.runs if run.outputs):
        assert run.y == (pytest.approx(run.outputs["margin"] - run.x[0] / 10),)
    path.write_text(text)
    after = load(path).study.runs
    assert [new.y for old, new in zip(before, after, strict=True) if old.pending] == [(40,), ()]
    assert [repr(run.y) for run in after if run.id in {r.id for r in before if r.y}] == [
        repr(run.y) for run in before if run.y
    ]


@pytest.mark.parametrize(
    ("line", "recognises"),
    [
        ('judge = "default"', True),
        ('interpreter = "default"', True),
        ('interpreter = "responses"', True),
        ("interpreter = { recognise = false }", False),
        ('interpreter = { name = "default", recognise = false }', False),
    ],
)
def test_a_released_study_file_that_names_a_judge_or_an_interpreter(tmp_path, line, recognises):
    from abpce_cli._study_file import load

    normal = '{ distribution = "normal", mean = 0, std = 1 }'
    (tmp_path / "s.toml").write_text(f"[study]\n{line}\n[inputs]\na = {normal}\nb = {normal}\n")
    study, x = load(tmp_path / "s.toml").study, np.random.default_rng(0).normal(0, 2, (30, 2))
    study.tell(x, np.where(x[:, 0] > 2, -9999, 2 - x[:, 0]))
    assert ("was recognised" in study.result().message) == recognises


def test_an_interrupt_while_runs_are_read_back_loses_none(path):
    from abpce import Study

    calls_left = []

    def check(stress):
        if calls_left and not calls_left.pop():
            raise KeyboardInterrupt
        return 3 - stress

    teller = Study(standard(1), limit_state=lambda stress: 3 - stress, path=path)
    reader = Study(standard(1), limit_state=check, path=path)
    teller.tell([0, 1, 2], {"stress": [0, 1, 2]})
    calls_left += [False, True, True, True, True]
    with pytest.raises(KeyboardInterrupt):
        reader.tell([-1], {"stress": [-1]})
    reader.tell([-1], {"stress": [-1]})
    assert (
        [run.y for run in reader.runs] == [run.y for run in teller.runs] == [(3,), (2,), (1,), (4,)]
    )
