import json
import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import special, stats

import abpce
from abpce import CurveStudy, Gumbel, InputError, Inputs, Lognormal, Normal
from problems.curves import AGEING, asked

CAPACITY = Inputs({"C": abpce.lognormal_of_log(log_mean=0, log_std=0.4), "e": Lognormal(1, 1e-3)})


@pytest.fixture(scope="module")
def fragility():
    study = CurveStudy(CAPACITY, over={"im": (0.25, 2.4)}, seed=0)
    return study, study.run(lambda C, e, im: C - im * e)


@pytest.fixture(scope="module")
def ageing():
    problem = asked("ageing")
    return problem.study(seed=0).run(problem.model)


def test_a_fragility_curve_and_its_lognormal(fragility):
    study, curve = fragility
    assert curve.status == "converged"
    assert all(0.25 <= run.x[-1] <= 2.4 for run in study.runs)
    for row in curve.table():
        assert row["pf"] == pytest.approx(special.ndtr(math.log(row["level"]) / 0.4), rel=0.08)
    fit = curve.lognormal()
    assert (fit.median, fit.dispersion) == pytest.approx((1, 0.4), rel=0.02)
    level = curve.reaches(special.ndtr(-2))
    assert level == pytest.approx(math.exp(-0.8), rel=0.02)
    assert level.interval[0] < level < level.interval[1]
    assert json.dumps(curve.to_dict(), allow_nan=False)


def test_a_curve_survives_pickle(fragility):
    assert pickle.loads(pickle.dumps(fragility[1])).at(0.7) == fragility[1].at(0.7)


def test_nrml_holds_the_arithmetic_moments(fragility):
    root = ElementTree.fromstring(fragility[1].to_nrml("SA(0.3)", "RC<3"))
    found = root.find(".//{http://openquake.org/xmlns/nrml/0.5}params").attrib
    true = stats.lognorm(0.4)
    assert (float(found["mean"]), float(found["stddev"])) == pytest.approx(
        (true.mean(), true.std()), rel=0.03
    )


def test_totals_and_what_the_range_leaves_out(fragility):
    curve = fragility[1]
    inside = curve.total(abpce.lognormal_of_log(log_mean=-0.6, log_std=0.2))
    assert inside.pf == pytest.approx(special.ndtr(-0.6 / 0.2**0.5), rel=0.04)
    assert inside.message == ""
    assert "leaves out too much: what lies below" in curve.total(Normal(0.1, 0.03)).message
    levels = np.geomspace(0.1, 30, 20)
    rate = curve.total(levels, 1e-4 * levels**-3)
    assert rate.pf == pytest.approx(1e-4 * math.exp((3 * 0.4) ** 2 / 2), rel=0.05)
    with pytest.raises(InputError, match="which must fall"):
        curve.total(levels, levels)


def test_the_probabilities_of_a_service_life(ageing):
    for answer_of, reference in asked("ageing").values.values():
        assert answer_of(ageing).pf == pytest.approx(reference, rel=0.06)
    with pytest.raises(InputError, match="not among the steps"):
        ageing.at(2.5)


def test_without_renewal_a_falling_strength_fails_by_its_last_year():
    study = CurveStudy(AGEING, over={"year": range(1, 21)}, seed=0)
    curve = study.run(lambda R, S, year: R * (1 - 0.02 * year) - S)
    assert curve.cumulative(20).pf == pytest.approx(curve.at(20).pf, rel=0.06)
    assert curve.reaches(1.1 * curve.at(15).pf) == 16


def test_a_curve_with_a_peak():
    study = CurveStudy(Inputs({"a": Normal(0, 1)}), over={"t": (-1, 2)}, smallest_pf=1e-4, seed=0)
    curve = study.run(lambda a, t: 2 + t**2 - a)
    assert curve.at(0).pf == pytest.approx(special.ndtr(-2), rel=0.05)
    assert curve.cumulative(2).pf == pytest.approx(special.ndtr(-2), rel=0.08)
    assert "smallest_pf" in curve.at(2).message
    with pytest.raises(InputError, match="positive levels"):
        curve.lognormal()


def test_a_curve_that_stays_below_the_smallest_pf_has_not_converged():
    study = CurveStudy(Inputs({"a": Normal(0, 1)}), over={"t": (0, 1)}, batch_size=10, seed=0)
    curve = study.run(lambda a, t: 7 - a - t)
    assert curve.status == "no_failure_found"
    assert curve.at(1).interval[1] >= 1e-6


def test_correlations_stay_and_a_stored_curve_resumes(tmp_path):
    inputs = Inputs({"R": Normal(5, 1), "S": Normal(0, 1)}, {("R", "S"): 0.5})

    def study():
        return CurveStudy(inputs, over={"h": (2, 4)}, seed=0, path=tmp_path / "s.abpce")

    first = study().run(lambda R, S, h: R - S - h)
    assert first.at(2).pf == pytest.approx(special.ndtr(-3), rel=0.05)
    assert study().result().at(2) == first.at(2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"over": {"a": (0, 1), "b": (0, 1)}}, "one quantity"),
        ({"over": {"h": (2, 1)}}, "rising pair"),
        ({"over": {"h": "12"}}, "finite number"),
        ({"over": {"h": (0, 1)}, "renewed": ["S"]}, "renewed takes"),
        ({"over": {"h": range(3)}, "renewed": ["s"]}, "Did you mean 'S'"),
        ({"over": {"h": range(3)}, "renewed": ["S"]}, "correlated with one that is drawn once"),
        ({"over": {"h": range(3)}, "given": [abpce.Survived(S=3)]}, "at which h"),
        ({"over": {"h": range(3)}, "levels": [1]}, "no levels"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    inputs = Inputs({"R": Normal(5, 1), "S": Gumbel(1, 1)}, {("R", "S"): 0.5})
    with pytest.raises(InputError, match=cause):
        CurveStudy(inputs, **settings)


STUDY_FILE = """
[study]
seed = 0
[curve]
over = { im = [0.25, 2.4] }
at = 1
reaches = [0.5]
hazard = { levels = [0.1, 30], rates = [0.1, 3.7e-9] }
[inputs]
C = { distribution = "lognormal", log_mean = 0, log_std = 0.4 }
[outputs]
ratio = { fails_above = 1 }
"""


def test_a_curve_from_a_study_file(cli, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY_FILE)
    assert json.loads(cli("status", "--json").out)["answers"]["Pf at 1"]["pf"] is None
    cli("report")
    while rows := cli("ask", "-k", "6").out.splitlines()[1:]:
        results = [row + repr(float(row.split(",")[2]) / float(row.split(",")[1])) for row in rows]
        (tmp_path / "r.csv").write_text("\n".join(["id,C,im,ratio", *results]))
        cli("tell", "r.csv")
    answers = json.loads(cli("status", "--json").out)["answers"]
    assert answers["Pf at 1"]["pf"] == pytest.approx(0.5, rel=0.04)
    assert answers["im at which Pf is 0.5"]["level"] == pytest.approx(1, rel=0.03)
    assert answers["yearly rate of failure"]["pf"] == pytest.approx(2.05e-4, rel=0.06)
    assert cli("curve").out.startswith("im,pf,low,high")
    assert 'imt="PGA"' in cli("curve", "--nrml", "PGA").out
    cli("report")
    assert "best lognormal" in (tmp_path / "study.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("at = 1", "at = 3", "runs from 0.25 to 2.4"),
        ("at = 1", "att = 1", "Did you mean 'at'"),
        ("[0.25, 2.4]", "{ first = 1 }", "Steps must read like"),
        ("[0.25, 2.4]", "2.4", "rising pair"),
        ("rates = [0.1, 3.7e-9]", "rates = [1]", "hazard curve"),
        (
            "[outputs]",
            '[[given]]\nmeasured = "c"\nvalue = 1\nstd = 1\n[outputs]',
            "Did you mean 'C'",
        ),
        ("[outputs]", '[[given]]\nmeasured = "C"\nvalue = 1\n[outputs]', "'std' is missing"),
        ("[outputs]", "[[given]]\nsurvived = 3\n[outputs]", "must be a table"),
    ],
)
def test_slips_in_a_study_file_show_before_any_run(cli, tmp_path, old, new, cause):
    (tmp_path / "study.toml").write_text(STUDY_FILE.replace(old, new))
    assert cause in cli("ask", code=2).err
