import json
import math
import pickle
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import interpolate, special, stats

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


@pytest.mark.long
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


@pytest.fixture(scope="module", params=[(0.1, 2.5), (0.5, 2.5), (0.1, 1.0), (0, 3)], ids=str)
def drift(request):
    inputs = Inputs({"capacity": Lognormal(0.04, 0.01), "scatter": Lognormal(1, 0.36)})
    study = CurveStudy(inputs, over={"im": request.param}, batch_size=5, seed=0)
    return study.run(lambda capacity, scatter, im: capacity - 0.03 * im**1.1 * scatter)


def drift_rate(scale, power):
    """Under the hazard scale * im^-power, by the closed form for a lognormal fragility."""
    capacity, scatter = math.log1p(0.25**2), math.log1p(0.36**2)
    median = (0.04 / 0.03 * math.exp((scatter - capacity) / 2)) ** (1 / 1.1)
    return scale * median**-power * math.exp(power**2 * (capacity + scatter) / 1.1**2 / 2)


@pytest.mark.long
@pytest.mark.parametrize(
    ("years", "note"),
    [
        ([50, 475, 2475], "its last slope was continued"),
        ([50, 475, 2475, 10_000], "its last slope was continued"),
        ([1e5, 1e6], "its first slope was continued"),
    ],
)
def test_a_hazard_table_goes_on_with_its_slopes(drift, years, note):
    rates = 1 / np.array(years)
    found = drift.total((2e-5 / rates) ** (1 / 2.5), rates)
    assert found.pf == pytest.approx(drift_rate(2e-5, 2.5), rel=0.05)
    assert note in found.message


def test_the_interval_holds_other_hazards_that_fit_the_table(drift):
    rng, levels = np.random.default_rng(0), np.geomspace(0.02, 50, 300)
    for _ in range(20):
        power, first, last = rng.uniform(1.5, 4), rng.integers(20, 110), rng.integers(111, 200)
        slopes = np.full(len(levels), power)
        slopes[: first + 1] *= rng.uniform(0, 1)  # a hazard curve flattens towards weak events
        slopes[last + 1 :] *= rng.uniform(0.2, 5)
        rates = 1e-2 * np.exp(-np.cumsum(slopes) * np.log(levels[1] / levels[0]))
        low, high = drift.total(levels[[first, last]], rates[[first, last]]).interval
        assert low <= drift.total(levels, rates).pf <= high


def test_a_hazard_table_that_ends_in_zeros(drift):
    levels = np.array([0.05, 0.2, 0.5, 50, 100])
    found = drift.total(levels, 2e-5 * levels**-2.5 * (levels < 1))
    assert found.pf == pytest.approx(drift_rate(2e-5, 2.5), rel=0.05)


def test_the_limits_of_a_fragility_model_leave_its_risk_alone(drift):
    """OpenQuake clamps the intensity to minIML and maxIML."""
    root = ElementTree.fromstring(drift.to_nrml())
    written = root.find(".//{*}imls").attrib | root.find(".//{*}params").attrib
    mean, std, low, high = (float(written[key]) for key in ("mean", "stddev", "minIML", "maxIML"))
    spread = 1 + (std / mean) ** 2
    fragility = stats.lognorm(math.sqrt(math.log(spread)), scale=mean / math.sqrt(spread))
    im = np.geomspace(1e-3, 100, 5000)
    rate = fragility.cdf(im.clip(low, high)) @ -np.gradient(2e-5 * im**-2.5)
    assert rate == pytest.approx(drift_rate(2e-5, 2.5), rel=0.05)


@pytest.mark.parametrize(
    ("typed", "written"), [("pga", "PGA"), ("Sa(1)", "SA(1.0)"), ("avgsa (.5)", "AvgSA(0.5)")]
)
def test_an_intensity_measure_is_spelt_as_in_openquake(fragility, typed, written):
    assert f'imt="{written}"' in fragility[1].to_nrml(typed)


@pytest.mark.parametrize(
    "names",
    [
        {"imt": "wind"},
        {"imt": "SA"},
        {"imt": "SA(T)"},
        {"imt": "PGA(1)"},
        {"limit_state": "DS3.1"},
        {"limit_state": "x" * 76},
        {"taxonomy": "RC#1"},
        {"taxonomy": "it's"},
    ],
    ids=str,
)
def test_names_that_openquake_cannot_read_are_refused(fragility, names):
    with pytest.raises(InputError, match=next(iter(names))):
        fragility[1].to_nrml(**names)


@pytest.mark.long
def test_the_model_gets_the_quantity_without_its_being_listed():
    inputs = Inputs({"R": Normal(5, 1), "k": Normal(1, 0.1)})
    study = CurveStudy(
        inputs, over={"h": (2, 4)}, limit_state=lambda R, s: R - s, model_inputs=["k"], seed=0
    )
    curve = study.run(lambda k, h: {"s": k * h})
    assert curve.at(3).pf == pytest.approx(special.ndtr(-2 / math.hypot(1, 0.3)), rel=0.05)
    assert CurveStudy(inputs, **study.settings).formula.model_inputs == ("k", "h")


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


@pytest.mark.long
def test_the_probabilities_of_a_service_life(ageing):
    for answer_of, reference in asked("ageing").values.values():
        assert answer_of(ageing).pf == pytest.approx(reference, rel=0.06)
    with pytest.raises(InputError, match="not among the steps"):
        ageing.at(2.5)


@pytest.mark.long
def test_without_renewal_a_falling_strength_fails_by_its_last_year():
    study = CurveStudy(AGEING, over={"year": range(1, 21)}, seed=0)
    curve = study.run(lambda R, S, year: R * (1 - 0.02 * year) - S)
    assert curve.cumulative(20).pf == pytest.approx(curve.at(20).pf, rel=0.06)
    assert curve.reaches(1.1 * curve.at(15).pf) == 16


@pytest.mark.long
def test_a_curve_with_a_peak():
    study = CurveStudy(Inputs({"a": Normal(0, 1)}), over={"t": (-1, 2)}, smallest_pf=1e-4, seed=0)
    curve = study.run(lambda a, t: 2 + t**2 - a)
    assert curve.at(0).pf == pytest.approx(special.ndtr(-2), rel=0.05)
    assert curve.cumulative(2).pf == pytest.approx(special.ndtr(-2), rel=0.08)
    assert "smallest_pf" in curve.at(2).message
    with pytest.raises(InputError, match="positive intensities"):
        curve.lognormal()


@pytest.mark.long
def test_a_curve_that_stays_below_the_smallest_pf_has_not_converged():
    study = CurveStudy(Inputs({"a": Normal(0, 1)}), over={"t": (0, 1)}, batch_size=10, seed=0)
    curve = study.run(lambda a, t: 7 - a - t)
    assert curve.status == "no_failure_found"
    assert curve.at(1).interval[1] >= 1e-6
    assert curve.total(Normal(6, 1)).interval[1] > special.ndtr(-1 / 2**0.5)


@pytest.mark.long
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
        ({"over": {"h": "12"}}, "must be a number"),
        ({"over": {"h": (0, 1)}, "renewed": ["S"]}, "renewed takes"),
        ({"over": {"h": range(3)}, "renewed": ["s"]}, "Did you mean 'S'"),
        ({"over": {"h": range(3)}, "renewed": ["S"]}, "correlated with one that is drawn once"),
        ({"over": {"h": range(3)}, "given": [abpce.Survived(S=3)]}, "at which h"),
        ({"over": {"h": range(3)}, "target_pf": 0.1}, "no target_pf"),
        ({"over": {"S": (0, 1)}}, "no correlation"),
        ({"over": {"h": range(3)}, "questions": {"q": "levels"}}, "no questions"),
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


@pytest.mark.long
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
        ("[0.25, 2.4]", "{ first = 0.5, last = 1, step = 0.5 }", "three or more"),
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


@pytest.mark.long
def test_a_cumulative_probability_is_never_below_an_annual_one():
    inputs = Inputs({"R": Lognormal(300, 45), "S": Lognormal(150, 25)})
    study = CurveStudy(inputs, over={"year": range(1, 5)}, batch_size=4, seed=0)
    curve = study.run(lambda R, S, year: R - S * (1 + 1e-3 * year))
    for row in curve.table():
        assert row["annual"] <= row["cumulative"] >= row["pf"]
    assert curve.annual(1).pf == curve.cumulative(1).pf == curve.at(1).pf


@pytest.mark.long
@pytest.mark.parametrize("kind", ["at", "cumulative", "annual"])
def test_a_life_is_read_from_the_table_whatever_was_asked_before(ageing, kind):
    problem = asked("ageing")
    fresh, targets = problem.study(seed=0).run(problem.model), (3e-3, 1e-4, 1e-5, 1e-7, 0.5)
    table = ageing.table()
    years, betas = np.transpose(
        [(row["level"], special.ndtri(row["pf" if kind == "at" else kind])) for row in table]
    )
    every_year = special.ndtr(interpolate.pchip_interpolate(years, betas, np.arange(1, 51)))
    for pf in targets:
        beyond = np.flatnonzero(every_year >= pf)
        assert fresh.reaches(pf, kind) == (1 + beyond[0] if len(beyond) else math.inf)
    assert fresh.table() == table
