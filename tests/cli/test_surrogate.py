import csv
import io
import json
import runpy
from pathlib import Path

import pytest

import abpce

MODEL = """
def beam(E, P):
    return P / E, P
"""
STUDY = """
[study]
seed = 0
describe = ["sag"]

[inputs]
E = { distribution = "lognormal", mean = 30, std = 4, unit = "GPa" }
P = { distribution = "gumbel", mean = 120, std = 24, unit = "kN" }
R = { distribution = "lognormal", mean = 300, std = 45 }

[model]
python = "model.py:beam"

[outputs]
sag = { unit = "mm"%s }
force = { %s }
"""
LIMITS = {
    "none": ("", ""),
    "a number": (", fails_above = 8", ""),
    "a formula": ("", 'fails_above = "R"'),
}


def write(limits, budget=100):
    Path("model.py").write_text(MODEL)
    text = STUDY.replace("seed = 0", f"seed = 0\nmax_evaluations = {budget}")
    Path("study.toml").write_text(text % LIMITS[limits])


@pytest.mark.long
@pytest.mark.parametrize("limits", LIMITS)
def test_from_a_study_file_to_its_statistics_and_its_surrogate(cli, limits):
    write(limits)
    result = json.loads(cli("run", "--json").out)
    assert result["described"]["sag"]["mean"]["value"] == pytest.approx(4.0711, abs=0.02)
    pf = {"none": None, "a number": 3.041e-3, "a formula": 3.263e-4}[limits]
    assert result["pf"] == (pf and pytest.approx(pf, rel=0.1))
    assert "share of P" in cli("status").out

    Path("points.csv").write_text("P [kN];R;E;note\n150,0;300;30;usual\n1500;300;30;wild\n")
    done = cli("predict", "points.csv")
    usual, wild = csv.DictReader(io.StringIO(done.out))
    assert float(usual["sag"]) == pytest.approx(5, abs=0.02)
    assert float(usual["std of force"]) < 0.5
    assert (usual["supported"], wild["supported"], "g" in usual) == ("yes", "no", pf is not None)
    assert "1 of 2 points" in done.err

    cli("export", "--surrogate", "beam.py")
    file = runpy.run_path("beam.py")
    assert file["predict"](E=30, P=150, R=300)["sag"] == pytest.approx(float(usual["sag"]))
    assert file["UNITS"] == {"E": "GPa", "P": "kN", "sag": "mm"}
    cli("report", "--describe", "force")
    page = Path("study.html").read_text(encoding="utf-8")
    assert file["FINGERPRINT"] in page
    assert "The histogram of sag" in page
    assert "The Sobol&#39; indices of force" in page
    assert ("Failure criterion" in page) == (pf is not None)


@pytest.mark.long
def test_a_notebook_goes_on_and_slips_lose_nothing(cli):
    write("a number", budget=12)
    cli("run", code=3)
    for table, cause in (
        ("E,P\n30,100\n", "no column 'R'"),
        ("E,P,R\n30,100,300\n30,,300\n", "Row 3: It has no value of 'P'"),
        ("E,P,R\n30,100,300\n\n-30,100,300\n", "'E' is -30 in row 4"),
        ("E [MPa],P,R\n30,100,300\n", "never converted"),
    ):
        Path("points.csv").write_text(table)
        assert cause in cli("predict", "points.csv", code=2).err
    assert "new .csv" in cli("predict", "points.csv", "-o", "points.csv", code=2).err
    assert "not an exported surrogate" in cli("export", "--surrogate", "model.py", code=2).err
    write("none")
    Path("asks.toml").write_text(
        Path("study.toml").read_text() + "[what_if.more]\nP = { mean = 130 }"
    )
    assert "needs a limit" in cli("run", study="asks.toml", code=2).err
    write("a number")
    study = abpce.open_study("study.toml")
    assert len(study.runs) == 12
    result = abpce.run(study, study.model)
    assert json.loads(cli("status", "--json").out)["pf"] == result.pf
    assert abpce.plots.histogram(study, "sag").axes[0].get_xlabel() == "sag [mm]"
