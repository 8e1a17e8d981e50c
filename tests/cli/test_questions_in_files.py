import json
import math

import pytest
from scipy import special

INPUTS = """
[inputs]
R = { distribution = "normal", mean = 9, std = 1 }
S = { distribution = "normal", mean = 5, std = 1 }
"""
MODEL = '[model]\npython = "model.py:g"\n'
EXCESS = f"""
[study]
seed = 0
target_pf = 1e-4
{INPUTS}{MODEL}
[outputs]
excess = {{ fails_above = [10, 9, 11] }}

[what_if.better]
R = {{ mean = 10 }}

[what_if.far]
R = {{ mean = 15, cov = 0.2 }}

[characteristic]
R = "5 %"
"""
DESIGN = f"""
[study]
seed = 0

[design]
cost = "strength + 100 * depth"
bounds = {{ strength = [6, 12], depth = [0.5, 2] }}
beta = {{ excess = 3 }}
constraints = ["depth >= 1"]
{INPUTS.replace("mean = 9", 'mean = "strength"')}{MODEL}
[outputs]
excess = {{ fails_above = 10 }}
"""


@pytest.fixture
def write(tmp_path):
    def files(study, model="def g(R, S):\n    return 10 + S - R\n"):
        (tmp_path / "study.toml").write_text(study)
        (tmp_path / "model.py").write_text(model)

    return files


@pytest.mark.long
def test_levels_target_what_if_and_factors(cli, write, tmp_path):
    write(EXCESS)
    assert "What if far" in cli("run").out
    found = json.loads(cli("status", "--json").out)
    assert found["levels"]["excess above 9"]["pf"] == pytest.approx(1.6947e-2, rel=0.04)
    assert found["levels"]["excess above 11"]["pf"] == pytest.approx(2.0348e-4, rel=0.04)
    assert found["level"] == pytest.approx(11.2595, abs=0.015)
    assert found["level_interval"][0] < found["level"] < found["level_interval"][1]
    assert found["sensitivities"]["R"]["mean"] == pytest.approx(0.70711, rel=0.04)
    assert found["partial_factors"]["R"]["factor"] == pytest.approx(1.0507, rel=1e-3)
    assert found["what_if"]["better"]["pf"] == pytest.approx(2.0348e-4, rel=0.04)
    assert found["what_if"]["far"]["status"] == "running"

    cli("run", "--what-if", "far")
    again = json.loads(cli("status", "--json").out)
    assert again["n_evaluations"] == found["n_evaluations"]
    assert again["what_if"]["far"]["status"] == "converged"
    assert again["what_if"]["far"]["beta"] == pytest.approx(10 / math.hypot(3, 1), abs=0.02)
    cli("report")
    page = (tmp_path / "study.html").read_text(encoding="utf-8")
    for text in (
        "excess ≥ 10",
        "excess above 11",
        "Every run was made with this",
        "Partial factors",
    ):
        assert text in page


@pytest.mark.long
def test_cut_sets_by_name_with_a_level(cli, write):
    outputs = "[outputs]\nr = { fails_below = [7, 8] }\ns = { fails_below = 3, fails_above = 7 }"
    study = f'[study]\nseed = 0\nsystem = [["r", "s"]]\n{INPUTS}{MODEL}{outputs}'
    write(study, "def g(R, S):\n    return R, S\n")
    cli("run")
    found, tail = json.loads(cli("status", "--json").out), special.ndtr(-2)
    assert found["pf"] == pytest.approx(2 * tail**2, rel=0.04)
    assert found["levels"]["r below 8"]["pf"] == pytest.approx(
        2 * tail * special.ndtr(-1), rel=0.04
    )
    assert found["modes"] == pytest.approx({"0, 1": 0.5, "0, 2": 0.5}, abs=0.03)


@pytest.mark.long
def test_a_design_search_is_resumed_and_reported(cli, write, tmp_path):
    model = "def g(R, S, depth):\n    return 10 + S / depth ** 0.01 - R\n"
    write(DESIGN.replace("seed = 0", "seed = 0\nmax_evaluations = 13"), model)
    assert "depth = 1.25" in cli("check").out
    cli("report")
    cli("run", code=3)
    first = cli("export").out
    write(DESIGN, model)
    assert "beta of excess above 10" in cli("run").out
    assert cli("export").out.startswith(first)
    found = json.loads(cli("status", "--json").out)
    assert found["design"] == pytest.approx({"strength": 5 + 3 * 2**0.5, "depth": 1}, abs=0.03)
    assert found["limit_states"][0]["active"]
    cli("report")
    assert "cheapest design that meets" in (tmp_path / "study.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("study", "old", "new", "cause"),
    [
        (EXCESS, "[10, 9, 11]", "[]", "a number or a list"),
        (EXCESS, "target_pf = 1e-4", "levels = [9]", "with their output"),
        (EXCESS, "target_pf = 1e-4", 'system = [["exces"]]', "Did you mean 'excess'"),
        (EXCESS, "[what_if.better]", "[what_if]", "under a name"),
        (EXCESS, "[what_if.better]", '[what_if."../x"]', "a file name"),
        (EXCESS, "R = { mean = 10 }", "r = { mean = 10 }", "Did you mean 'R'"),
        (EXCESS, '"5 %"', "0.05", "For a fractile"),
        (DESIGN, "depth >= 1", "depth - 1", "<= or >="),
        (DESIGN, "100 * depth", "100 * excess", "Unknown"),
        (DESIGN, "excess = 3", "sag = 3", "Unknown key 'sag'"),
        (DESIGN, "[6, 12]", "9", "must read like"),
        (DESIGN, "[6, 12]", "[12, 6]", "rising"),
        (DESIGN, "depth = [", "S = [1, 2], depth = [", "name of a design variable"),
    ],
)
def test_a_slip_is_named_before_any_run(cli, write, tmp_path, study, old, new, cause):
    write(study.replace(old, new))
    assert cause in cli("run", code=2).err
    assert not (tmp_path / "study-runs").exists()
