import re
import shutil

import pytest
from decks import study_in
from helpers import ROOT

from abpce import inputs_table
from abpce_cli._study_file import load


def study_with(folder, entry):
    text = f'[inputs]\nV = {{ distribution = "normal", mean = 10, std = 1 }}\nx = {{ {entry} }}\n'
    (folder / "study.toml").write_text(text)
    (folder / "tests.csv").write_text("Cubes\nno;fc [MPa]\n1;29,5\n2;31,5\n3;35\nMean;32\n")
    (folder / "lives.csv").write_text("no,N,out\n1,1,\n2,5,Yes\n3,2,FALSE\n4,5,1\n5,4,no\n")
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("entry", "mean", "std"),
    [
        ('distribution = "gumbel_min", mean = -10, std = 4', -10, 4),
        ('distribution = "lognormal", fractile = 0.05, value = 355, cov = 0.07', 399.24, 27.947),
        ('distribution = "gumbel", mean = 0.6, std = 0.18, periods = 50', 1.14903, 0.18),
        ('distribution = "lognormal", log_mean = 0, log_std = 1', 1.64872, 2.16120),
        ('distribution = "discrete", values = [1, 3], probabilities = [0.5, 0.5]', 2, 1),
        ('distribution = "scipy.poisson", mu = 4', 4, 2),
        ('distribution = "normal", mean = 5, std = 1.5, present = 0.3', 1.5, 2.4341),
        ('distribution = "normal", data = "tests.csv", column = "fc"', 32, 2.7839),
        ('distribution = "normal", data = [1, 2, 3]', 2, 1),
        ('distribution = "lognormal", mean = 300, cov = 0.1, lower = 200', 300, 30),
        ('distribution = "gev", mean = 20, cov = 0.2, shape = 0.1', 20, 4),
        ('distribution = "normal", data = [1, 2, 4], run_outs = [5, 5]', 4.0739, 2.4894),
        (
            'distribution = "normal", data = "lives.csv", column = "N", run_outs = "out"',
            4.0739,
            2.4894,
        ),
        ('distribution = "normal", mean = "-V**2 / -V + sqrt(4)", std = 1', 12, 2**0.5),
        ('distribution = "normal", mean = 3, std = 1, points = [[0, 0], [1, 1]], length = 2', 3, 1),
    ],
)
def test_every_form_of_an_input(tmp_path, entry, mean, std):
    row = inputs_table(load(study_with(tmp_path, entry)).study.inputs).rows[1]
    assert (row["mean"], row["std"]) == pytest.approx(
        (mean, std), rel=5e-3 if "V" in entry else 1e-3
    )


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ('distribution = "lognormal", mu = 1, sigma = 1', "different things.*log_mean and log_std"),
        ('distribution = "lognormal", lambda = 1, zeta = 1', "different things"),
        ('distribution = "lognromal", mean = 1, std = 1', "Did you mean 'lognormal'"),
        ('distribution = "gumbel min", mean = 1, std = 1', "Did you mean 'gumbel_min'"),
        ('distribution = "normal", mean = "2 * W", std = 1', "Unknown input in '2 . W': 'W'"),
        ('distribution = "normal", mean = "x + 1", std = 1', "cycle: x -> x"),
        ('distribution = "normal", mean = "V ^ 2", std = 1', "may hold numbers"),
        ('distribution = "normal", mean = "__import__(1)", std = 1', "may hold numbers"),
        ('distribution = "normal", mean = "1,5", std = 1', "decimal point"),
        ('distribution = "normal", mean = 1, std = "V - 9"', "'x': at V = 6: Normal std must be"),
        ('distribution = "normal", data = "tests.csv", column = "fy"', "'x'.*no column 'fy'"),
        ('distribution = "normal", data = [2, 3, 4], run_outs = [0, 0, 1]', "run_outs lists"),
        ('distribution = "normal", data = [2, 3, 4], run_outs = "out"', "run_outs lists"),
        ('distribution = "normal", data = "lives.csv", column = "N", run_outs = "no"', "yes or no"),
        ('distribution = "normal", mean = 1, std = 1, run_outs = [5]', "Unknown key 'run_outs'"),
        ('distribution = "discrete", values = [1, 2], probabilities = [1, 2]', "'x'.*sum to 1"),
        ('distribution = "normal", mean = 1, std = 1, points = [1, 2]', "'x'.*'length' is missing"),
    ],
)
def test_a_slip_is_named_with_its_input(cli, tmp_path, entry, cause):
    study_with(tmp_path, entry)
    assert re.search(cause, cli("status", code=2).err)


def test_a_first_result_with_a_word_before_it_is_no_row_of_units(cli, tmp_path):
    study_with(tmp_path, 'distribution = "normal", data = "tests.csv", column = "fc"')
    (tmp_path / "tests.csv").write_text("fc\nca. 29.5\n31\n32\n35\n")
    assert "row 2: In column 'fc', 'ca. 29.5'" in cli("status", code=2).err


@pytest.mark.parametrize(
    "entry",
    [
        *(
            f'distribution = "{name}"'
            for name in ("gumbel_l", "weibull_max", "weibull3", "loguniform", "lnormal", "dgamma")
        ),
        *(
            f'distribution = "{name}"'
            for name in ("halfnormal", "log10normal", "scipy.gumbel", "scipy.weibull")
        ),
        *(
            f'distribution = "normal", std = 1, {key} = 1'
            for key in ("median", "var", "variance", "scale")
        ),
    ],
)
def test_no_suggestion_leads_to_other_numbers(cli, tmp_path, entry):
    study_with(tmp_path, entry)
    assert "Did you mean" not in cli("status", code=2).err


@pytest.mark.long
def test_check_shows_the_table_and_a_deck_gets_a_field_and_a_count(cli, tmp_path):
    deck = "E = [{% for e in E %}{{ e }}, {% endfor %}]\n"
    deck += "print('sag =', {{ E[2] + u1 }} + sum(E[:{{ n }}]))"
    path = study_in(tmp_path, {"deck.py": deck})
    more = (
        'E = { distribution = "normal", mean = 0.25, std = 1, points = "mesh.csv", length = 2 }\n'
    )
    more += 'n = { distribution = "scipy.binom", n = 3, p = 0.6 }\n'
    path.write_text(path.read_text().replace("[outputs]", more + "[outputs]"))
    (tmp_path / "mesh.csv").write_text("node,x,y\n1,0,0\n2,1,0\n3,1,1\n")
    shown = cli("check").out
    assert re.search(r"^n +1.8 +0.84853 ", shown, re.MULTILINE)
    assert "sag = 0.75," in shown
    cli("run", code=3)
    cli("report")
    assert "binom(n=3, p=0.6)" in (tmp_path / "study.html").read_text(encoding="utf-8")


@pytest.mark.long
def test_the_field_example(cli, tmp_path):
    for name in ("study.toml", "model.py", "layers.csv"):
        shutil.copy(ROOT / "examples" / "soil_field" / name, tmp_path)
    cli("run")
    assert load(tmp_path / "study.toml").study.result().pf == pytest.approx(7.86e-04, rel=0.12)
