"""Units and descriptions in a study file are shown, and change nothing."""

import pytest

from abpce_cli._study_file import load

PLAIN = """
[study]
seed = 0
max_evaluations = 1

[inputs]
R = { distribution = "normal", mean = 9, std = 1 }
S = { distribution = "normal", mean = "R / 2", std = 1 }
E = { distribution = "normal", mean = 1, std = 1, length = 1, points = [0, 1] }
n = 2

[model]
python = "model.py:g"

[outputs]
sag = { fails_above = 10 }

[what_if.more]
n = 3
"""
LABELLED = (
    PLAIN.replace("mean = 9,", 'mean = 9, unit = "MPa", description = "yield <strength>",')
    .replace('2",', '2", unit = "R",')
    .replace("length", 'unit = "GPa", length')
    .replace("n = 2", 'n = { value = 2, unit = "bars" }')
    .replace("n = 3", 'n = { value = 3, unit = "bars" }')
    .replace("= 10", '= 10, unit = "mm", description = "sag at midspan"')
)


@pytest.fixture(autouse=True)
def _files(tmp_path):
    (tmp_path / "study.toml").write_text(LABELLED)
    (tmp_path / "model.py").write_text("def g(x):\n    return x[:, 1]\n")


def test_check_and_the_report_show_them(cli, tmp_path):
    shown = cli("check").out
    for text in ("R [MPa] ", "E [GPa] ", "n [bars] ", "R: yield <strength>\n"):
        assert f"\n{text}" in shown
    assert "\nOutput sag [mm]: sag at midspan\n" in shown
    cli("report")
    page = (tmp_path / "study.html").read_text(encoding="utf-8").partition("[study]")[0]
    for text in ("MPa", "yield &lt;strength&gt;", "10 mm", "sag at midspan"):
        assert text in page


def test_a_study_goes_on_when_they_are_added(cli, tmp_path):
    (tmp_path / "study.toml").write_text(PLAIN)
    cli("run", code=3)
    before, runs = load(tmp_path / "study.toml").study.declared_model, cli("export").out
    (tmp_path / "study.toml").write_text(LABELLED)
    cli("run", code=3)
    study_file = load(tmp_path / "study.toml")
    assert (study_file.study.declared_model, cli("export").out) == (before, runs)
    assert [
        repr(each.stated["n"]) for each in (study_file.inputs, *study_file.what_if.values())
    ] == [
        "2",
        "3",
    ]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"MPa"', "1e6", "input 'R': unit must be text"),
        ('"sag at midspan"', "[]", "output 'sag': description must be text"),
        ('unit = "MPa"', 'units = "MPa"', "Did you mean 'unit'"),
        ('unit = "mm"', 'units = "mm"', "Did you mean 'unit'"),
        ('2, unit = "bars"', '2, units = "bars"', "Did you mean 'unit'"),
        ('3, unit = "bars"', '3, unit = "pairs"', "'n' has the unit 'bars', not 'pairs'"),
    ],
)
def test_a_slip_in_them_is_named(cli, tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(LABELLED.replace(old, new))
    assert cause in cli("check", code=2).err


@pytest.mark.parametrize(
    ("header", "code"),
    [
        ("R [N/mm\u00b2],sag (mm)", 0),
        ("R in N/mm^2,sag / mm", 0),
        ("R,sag\n[N/mm2],", 0),
        ("R,sag [m]", 2),
        ("R (kN),sag", 2),
        ("R,sag\nN/mm2,in", 2),
    ],
)
def test_a_table_in_other_units_is_refused(cli, tmp_path, header, code):
    (tmp_path / "study.toml").write_text(
        'inputs.R = { distribution = "normal", mean = 9, std = 1, unit = "N/mm2" }\n'
        'outputs.sag = { fails_above = 8, unit = "mm" }'
    )
    (tmp_path / "r.csv").write_text(f"{header}\n9,0.02\n", encoding="utf-8")
    assert ("has the unit" in cli("tell", "r.csv", code=code).err) == bool(code)
