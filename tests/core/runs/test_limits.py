import math
import shutil
import sqlite3

import pytest
from helpers import ROOT, python, standard

from abpce import Study
from abpce_cli._study_file import load
from abpce_core import Limit

SAG = Limit("sag", "above", 0.12)


def test_a_changed_limit_is_applied_on_reading(tmp_path):
    study = Study(standard(1), path=tmp_path / "s")
    study.declare(limits=[SAG], model={"deck": "1"})
    study.tell([1], [0.12 - 0.1], outputs=[{"sag": 0.1, "tilt": 7}])
    study.tell([2, 3, 4, 5], [0.06, -math.inf, math.inf, None])
    before = (tmp_path / "s").read_bytes()
    other = Study(standard(1), path=tmp_path / "s")
    assert (other.declared_limits, other.declared_model) == ((SAG,), {"deck": "1"})
    other.declare(limits=[Limit("sag", "above", 0.5)])
    assert [run.y[0] for run in other.runs[:4]] == [0.4, 0.44, -math.inf, math.inf]
    assert (other.runs[4].failed, other.runs[0].model) == (True, {"deck": "1"})
    other.declare(limits=[Limit("tilt", "below", 2)])
    assert other.runs[0].y == (5,)
    assert other.runs[1].reason == "it has no value of the output 'tilt'"
    assert (tmp_path / "s").read_bytes() == before


def test_two_limits_share_a_store_and_its_runs(tmp_path):
    studies = [Study(standard(2), path=tmp_path / "s", seed=0) for _ in "ab"]
    totals = []
    for study, limit, pf in zip(studies, (3, 2), (1.35e-3, 2.275e-2), strict=True):
        study.declare(limits=[Limit("u", "above", limit)])
        result = study.run(lambda x, limit=limit: limit - x[:, 0])
        assert (result.status, result.pf) == ("converged", pytest.approx(pf, rel=0.04))
        assert all(step.pf == pytest.approx(pf, rel=0.3) for step in result.history)
        totals.append(len(study.runs))
    assert all(run.y[0] == pytest.approx(3 - run.x[0]) for run in studies[0].runs)
    assert len(studies[0].runs) == totals[1] < 30
    assert totals[1] - totals[0] < totals[0] / 2  # the second limit needs no initial design


@pytest.fixture
def format1(tmp_path):
    shutil.copytree(ROOT / "tests" / "fixtures" / "format1", tmp_path, dirs_exist_ok=True)
    return tmp_path


def format_of(folder):
    connection = sqlite3.connect(folder / "study.abpce")
    (version,) = connection.execute("PRAGMA user_version").fetchone()
    connection.close()
    return version


def told(study):
    return [(run.x, repr(run.y), run.reason) for run in study.runs if not run.pending]


def test_format_1_is_migrated_by_its_first_change_and_takes_a_new_limit(format1):
    study_file = format1 / "study.toml"
    before = load(study_file).study.runs
    study_file.write_text(study_file.read_text().replace("fails_below = 0", "fails_below = 10"))
    study = load(study_file).study
    assert format_of(format1) == 1
    study.tell(study.pending[0], -math.inf)
    assert format_of(format1) == 4
    for old, new in zip(before, load(study_file).study.runs, strict=True):
        if old.y and not old.failed:
            assert (new.y, new.outputs) == ((old.y[0] - 10,), {"margin": old.y[0]})


# Dies before the n-th statement that SQLite is given once the study is open.
DYING = """
import os, pathlib, sqlite3, sys
from abpce_cli._study_file import load
study, connect, left = load(pathlib.Path("study.toml")).study, sqlite3.connect, [int(sys.argv[1])]
x = study.pending[0]
def dying(*arguments, **options):
    def count(statement):
        left[0] -= 1
        if left[0] < 0:
            os._exit(9)
    db = connect(*arguments, **options)
    db.execute("PRAGMA cache_size = 0")  # so that half a change reaches the file
    db.set_trace_callback(count)
    return db
sqlite3.connect = dying
study.tell(x, 1.0)
"""


@pytest.mark.long
def test_a_migration_that_is_killed_at_any_statement_loses_nothing(format1):
    before, statement = told(load(format1 / "study.toml").study), 4
    while python("-c", DYING, statement, cwd=format1).returncode == 9:
        assert (format_of(format1), told(load(format1 / "study.toml").study)) == (1, before)
        statement += 1
    assert statement > 7
    assert format_of(format1) == 4
    assert set(told(load(format1 / "study.toml").study)) > set(before)
