"""An unfinished study's last line says what to do, in a command that can be pasted."""

import shlex

import pytest

from abpce_cli._study_file import load, models

STUDY = """
[study]
seed = 0
max_evaluations = 2

[inputs]
R = { distribution = "normal", mean = 9, std = 1 }

[what_if.better]
R = { mean = 10 }
"""
MODEL = '[model]\npython = "model.py:g"\n'


def last_command(output):
    return shlex.split(output.err.splitlines()[-1].partition("abpce ")[2])


@pytest.mark.parametrize(("model", "command"), [("", "ask"), (MODEL, "run")])
def test_status_names_the_command_that_goes_on(cli, tmp_path, model, command):
    (tmp_path / "my beam.toml").write_text(STUDY + model)
    assert last_command(cli("status", study="my beam.toml")) == [command, "my beam.toml"]


def test_an_upgrade_of_abpce_beside_the_study_is_no_change_of_model(cli, tmp_path, monkeypatch):
    caller = tmp_path / ".venv/abpce_cli/_call_model.py"
    caller.parent.mkdir(parents=True)
    caller.write_bytes(models._CALLER.read_bytes())
    monkeypatch.setattr(models, "_CALLER", caller)
    (tmp_path / "study.toml").write_text(STUDY + MODEL)
    (tmp_path / "model.py").write_text("def g(x):\n    return x[:, 0] - 5\n")
    cli("run", code=3)
    caller.write_bytes(caller.read_bytes() + b"# a later release\n")
    assert "another model" not in cli("run", code=3).err


def test_ask_says_why_it_has_no_points(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    cli("ask")
    assert last_command(cli("ask")) == last_command(cli("status")) == ["pending", "study.toml"]
    study = load(tmp_path / "study.toml").study
    study.tell(study.pending, [1, 2])
    assert last_command(cli("ask")) == ["status", "study.toml"]


@pytest.mark.long
def test_the_advice_for_a_failing_what_if_acts_on_its_own_runs(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY.replace("= 2", "= 20") + MODEL)
    (tmp_path / "model.py").write_text("raise RuntimeError('no licence')")
    command, study, *flags = last_command(cli("run", "--what-if", "better", code=3))
    assert "Released 3 points" in cli(command, *flags, study=study).err
