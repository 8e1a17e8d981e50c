import json

import attrs
import numpy as np
import pytest

from abpce import Inputs, Normal, Study, carry_over
from abpce_cli._study_file import load

INPUTS = """
[inputs]
R = { distribution = "normal", mean = 9, std = 1 }
S = { distribution = "normal", mean = 5, std = 1 }
L = 2
"""
MODEL = '[model]\npython = "model.py:g"\n'
HUGE = "9" * 400


@pytest.mark.parametrize("text", ["", "\r\n \r\n", "# to do\n"])
def test_an_empty_study_file_is_called_empty(cli, tmp_path, text):
    (tmp_path / "study.toml").write_text(text)
    assert "study.toml is empty" in cli("check", code=2).err


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (INPUTS.replace("L = 2", f"L = {HUGE}"), "inputs.L"),
        (INPUTS.replace("mean = 9", f"mean = -{HUGE}"), "inputs.R.mean"),
        (f'[study]\ncorrelation = [["R", "S", {HUGE}]]{INPUTS}', "study.correlation"),
        (f"{INPUTS}[characteristic]\nR = 0x{'f' * 5000}", "characteristic.R"),
        (f'{INPUTS}[design]\ncost = "d"\nbounds = {{ d = [1, {HUGE}] }}', "design.bounds.d"),
    ],
    ids=range(5),
)
def test_an_integer_beyond_any_float_is_refused_by_its_key(cli, tmp_path, text, key):
    (tmp_path / "study.toml").write_text(text)
    assert f"{key} is too large" in cli("check", code=2).err


@pytest.mark.long
def test_a_python_model_gets_every_digit_of_fields_too_long_for_a_command_line(cli, tmp_path):
    (tmp_path / "x.csv").write_text("x\n" + "\n".join(map(str, range(250))))
    field = '{ distribution = "normal", mean = 0, std = 1, length = 5000, points = "x.csv" }'
    inputs = "".join(f"E{number} = {field}\n" for number in range(28))
    (tmp_path / "study.toml").write_text(f"[study]\nmax_evaluations = 1\n[inputs]\n{inputs}{MODEL}")
    (tmp_path / "model.py").write_text(
        "import numpy as np\ndef g(x):\n    np.save('got.npy', x)\n    return 1.5\n"
    )
    assert "1 (0 failed)" in cli("run", code=3).out
    got = np.load(tmp_path / "got.npy")[0]
    assert [f"{x!r}" for x in got.tolist()] == cli("export").out.splitlines()[1].split(",")[1:-2]


def test_a_python_model_keeps_the_fingerprint_of_its_stored_runs(cli, tmp_path):
    (tmp_path / "study.toml").write_text(f"[study]\nmax_evaluations = 1{INPUTS}{MODEL}")
    (tmp_path / "model.py").write_text("def g(x):\n    return 1.5\n")
    cli("run", code=3)
    assert load(tmp_path / "study.toml").study.declared_model["(command)"] == (
        '[["python", "/abpce_cli/_call_model.py", "model.py", "g", "table", "1", "beside", '
        '"{{ inputs.items() | list | tojson }}"]]'
    )


def test_carry_over_says_why_runs_are_left_out():
    study = Study(Inputs({"R": Normal(9, 1), "S": Normal(5, 1)}), seed=0)
    study.tell([[8.5, 5], [9, 6], [10, 4]], [3.5, 3, 6])
    with pytest.warns(UserWarning, match=r"2 of the 3 runs .*\n.*'R' is 8.5, .* the constant 9"):
        continued = carry_over(study, Inputs({"R": 9, "S": Normal(5, 1)}))
    assert [run.x for run in continued.runs] == [(9, 6)]


def test_a_system_is_summarised_by_the_names_of_its_outputs(cli, tmp_path):
    outputs = "[outputs]\nshear = { fails_below = 7 }\nsag = { fails_below = 3, fails_above = 7 }"
    (tmp_path / "study.toml").write_text(f'[study]\nseed = 0\nsystem = "series"{INPUTS}{outputs}')
    study = load(tmp_path / "study.toml").study
    x = study.ask()
    study.tell(x, np.column_stack([x[:, 0] - 7, x[:, 1] - 3, 7 - x[:, 1]]))
    shown = cli("status").out
    for name in ("shear", "sag below 3", "sag above 7"):
        assert f"\nPf of {name} " in shown
        assert f"{name}: 3" in shown
    assert json.loads(cli("status", "--json").out)["components"][0]["name"] == "shear"


def test_a_message_keeps_its_lines():
    result = Study(Inputs({"R": Normal(9, 1)})).result()
    result = attrs.evolve(result, message="It ended.\nGo on.")
    assert str(result).endswith("\nIt ended.\nGo on.")
    assert "It ended.<br>Go on." in result._repr_html_()


def test_a_python_model_gets_numbers_counts_and_fields_by_name(cli, tmp_path):
    field = 'E = { distribution = "normal", mean = 3, std = 1, length = 1, points = [0, 1] }\n'
    (tmp_path / "study.toml").write_text(INPUTS + field + MODEL)
    (tmp_path / "model.py").write_text("def g(E, L, R):\n    return R + sum(E[:L])\n")
    assert "g = 15," in cli("check").out
