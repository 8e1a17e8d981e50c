"""A verdict from a study file, and a study that survives edits to its inputs."""

import json
import math
import shutil
from pathlib import Path

import pytest
from helpers import ROOT
from scipy import special

from abpce import InputError, Inputs, Normal, Study, Uniform
from abpce_core import read_store

STUDY = """
[study]
seed = 0
required_beta = { stress = 3.0, sag = 1.5 }

[inputs]
P = { distribution = "normal", mean = 4, std = 1 }
k = { distribution = "normal", mean = 0, std = 0.5 }
L = 1.0

[model]
command = ["sh", "solver.sh"]
templates = ["solver.sh"]

[outputs]
stress = { regex = 'stress (\\S+)', fails_above = 8 }
sag = { regex = 'sag (\\S+)', fails_above = 7.5 }
"""


def edit(old, new):
    text = Path("study.toml").read_text()
    assert old in text
    Path("study.toml").write_text(text.replace(old, new))


def betas(cli, command="run", code=0):
    found = json.loads(cli(command, "--json", code=code).out)
    return found, [part["beta"] for part in found["limit_states"].values()]


@pytest.fixture
def finished(cli):
    Path("study.toml").write_text(STUDY)
    Path("solver.sh").write_text("echo stress {{ P + L - 1 }}; echo sag {{ P + k }}")
    found, both = betas(cli)
    assert found["verdict"] == "passes"
    assert both == pytest.approx([4.0, 3.5 / math.sqrt(1.25)], abs=0.03)
    return read_store("study.abpce")[1]


@pytest.mark.long
def test_a_study_goes_on_from_its_runs_after_each_kind_of_edit(cli, finished):
    edit("std = 1 }", "std = 1.5 }")
    found, both = betas(cli, "status")
    assert (found["status"], found["verdict"]) == ("running", "undecided")
    assert both[0] == pytest.approx(4 / 1.5, abs=0.05)
    assert betas(cli, code=4)[1][0] == pytest.approx(4 / 1.5, abs=0.03)

    edit("L = 1.0", 'L = { distribution = "normal", mean = 1, std = 2 }')
    assert betas(cli, "status")[0]["pf"] is None  # no run has varied it
    assert betas(cli, code=4)[1][0] == pytest.approx(4 / 2.5, abs=0.03)

    edit("[inputs]", '[inputs]\nR = { distribution = "normal", mean = 15, std = 1 }')
    edit("fails_above = 8", 'fails_above = "R"')
    assert betas(cli)[1][0] == pytest.approx(11 / math.sqrt(7.25), abs=0.03)
    names, runs = read_store("study.abpce")
    assert names == ("R", "P", "k", "L")
    assert [run.x[1:] for run in runs[: len(finished)]] == [run.x for run in finished]


@pytest.mark.long
def test_runs_that_an_edit_rules_out_are_kept_and_come_back(cli, finished):
    edit("L = 1.0", "L = 2.5")
    assert f"{len(finished)} stored runs cannot occur" in cli("status").err
    assert betas(cli, code=4)[1][0] == pytest.approx(2.5, abs=0.03)
    assert len(cli("export").out.splitlines()) > len(finished) + 12
    edit("L = 2.5", "L = 1.0")
    assert betas(cli, "status")[1][0] == pytest.approx(4.0, abs=0.03)


def test_where_nothing_vouches_for_the_model_it_takes_one_step(tmp_path):
    def opened(load, **options):
        return Study(Inputs({"R": Normal(9, 1), "S": load}), path=tmp_path / "s.abpce", **options)

    first = opened(Normal(5, 1), seed=0).run(lambda R, S: R - S)
    before = (tmp_path / "s.abpce").read_bytes()
    with pytest.raises(InputError, match="same_model=True"):
        opened(Normal(5, 2))
    assert opened(Normal(5, 2), same_model=True).result().status == "running"
    assert (tmp_path / "s.abpce").read_bytes() == before
    second = opened(Normal(5, 2), same_model=True).run(lambda R, S: R - S)
    assert second.pf == pytest.approx(special.ndtr(-4 / 5**0.5), rel=0.05)
    assert second.n_evaluations < 2 * first.n_evaluations
    assert opened(Normal(5, 2)).result().pf == second.pf
    with pytest.warns(UserWarning, match="cannot occur"):
        bounded = opened(Uniform(4, 7), same_model=True)
    assert all(4 <= run.x[1] <= 7 for run in bounded.runs)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("stress = 3.0", "stres = 3.0", "Did you mean 'stress'"),
        ("[model]", "[cases.P]\nmean = 5\n[model]", "under a name for the case"),
        ("[model]", "[cases.wind]\nW = { mean = 5 }\n[model]", "Unknown input 'W'"),
        ("[model]", "[proof_load]\nat = { P = 6 }\n[model]", "Say which of stress, sag"),
    ],
)
def test_a_slip_is_named_before_the_store_is_made(cli, old, new, words):
    Path("study.toml").write_text(STUDY)
    edit(old, new)
    assert words in cli("run", code=2).err
    assert not Path("study.abpce").exists()


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
def test_the_worked_assessment_agrees_with_statics(cli):
    for source in (ROOT / "examples" / "calculix").glob("assessment.*"):
        shutil.copy(source, ".")
    found = json.loads(cli("run", "--json", study="assessment.toml", code=4).out)
    chords = [case["limit_states"]["chord_stress"] for case in found["cases"].values()]
    assert [part["beta"] for part in chords] == pytest.approx([4.19, 3.56], abs=0.05)
    assert [part["verdict"] for part in chords] == ["passes", "fails"]
    assert found["member_labels"]["chord_stress[7]"] == "chord_stress at 8"
    cli("report", study="assessment.toml")
    page = Path("assessment.html").read_text()
    assert page.index('class="verdict fails"') < page.index('class="checks"') < page.index("<h2>")
    assert "carry_over" not in page
