"""What the driver says when a study cannot go on."""

import sys

import pytest
from helpers import standard

from abpce import Command, Study, check, run


def command_for(script, folder, **options):
    (folder / "deck.py").write_text(f"import sys\nu = {{{{ u1 }}}}\n{script}")
    return Command([sys.executable, "deck.py"], templates=["deck.py"], base=folder, **options)


@pytest.mark.long
def test_runs_that_fail_for_one_reason_give_it_once_and_then_the_remedy(tmp_path):
    script = "for i in range(9): print(f'analysis failed at step {i}, load {u}')\nsys.exit(1)"
    result = run(Study(standard(1), seed=0), command_for(script, tmp_path), workers=3)
    happened, reason, logs, *remedies = result.message.splitlines()
    assert "failed for one reason" in happened
    assert reason.count("analysis failed") == result.message.count("analysis failed") == 1
    assert logs.startswith("Logs: ")
    assert "collapsed_if" in remedies[0]
    assert "mend the model" in remedies[1]


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "name"),
    [
        ("import loads", "loads.py"),
        ("open('mesh ' + 'v2.inp')", "mesh v2.inp"),
        ("# *INCLUDE, INPUT=parts/mesh.inp\nsys.exit('bad input')", "parts/mesh.inp"),
    ],
)
def test_a_file_that_the_run_lacks_gets_a_hint_of_files(tmp_path, script, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("")
    failing = f"{script}\nsys.exit(1)"
    assert f'files = ["{name}"]' in str(check(standard(1), command_for(failing, tmp_path)))
    assert "files =" not in str(check(standard(1), command_for(failing, tmp_path, files=[name])))


@pytest.mark.long
def test_the_hint_of_files_ends_a_study_whose_runs_all_fail(tmp_path):
    (tmp_path / "mesh.inp").write_text("")
    command = command_for("open('mesh.inp')", tmp_path)
    result = run(Study(standard(1), seed=0), command, workers=3)
    assert 'files = ["mesh.inp"]' in result.message.splitlines()[-1]
