import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special, stats

import abpce
from abpce import InputError, Inputs, Likelihood, Lognormal, Measured, Normal, Study, Survived
from abpce_core import Draws
from abpce_methods.api import Fit, ImportanceSampling, LimitState
from abpce_questions.events import Event, EventEstimator
from measure.explanations import KINDS
from problems.curves import asked
from problems.explanations import draw

INPUTS = Inputs({"R": Normal(10, 1), "S": Normal(5, 1), "L": 2.0})


def g(R, S):
    return R - S


@pytest.mark.long
@pytest.mark.parametrize(
    "name", ["measured-strength", "eight-normals", "proof-load-140", "load-test", "inspection"]
)
def test_pf_before_and_after(name):
    problem = asked(name)
    result = problem.study(seed=0).run(problem.model)
    assert result.status == "converged"
    for answer_of, reference in problem.values.values():
        assert answer_of(result).pf == pytest.approx(reference, rel=0.06)


@pytest.mark.long
@pytest.mark.parametrize("std", [1.0, 0.01])
def test_a_measurement_is_added_to_a_stored_study(std, tmp_path):
    first = Study(INPUTS, seed=0, path=tmp_path / "s.abpce").run(g)
    study = Study(INPUTS, given=[Measured("R", 8.5, std)], path=tmp_path / "s.abpce")
    result, variance = study.run(g), 1 / (1 + std**-2)
    beta = (variance * (10 + 8.5 / std**2) - 5) / math.sqrt(1 + variance)
    assert result.pf == pytest.approx(special.ndtr(-beta), rel=0.05)
    assert result.before.pf == pytest.approx(first.pf, rel=0.05)
    assert result.n_evaluations <= first.n_evaluations + 10
    abpce.write_report(study, tmp_path / "r.html")
    assert "R was measured as 8.5" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_a_proof_load_leaves_a_correlated_strength_as_it_was():
    inputs = Inputs({"S": Normal(7, 1), "R": Normal(10, 1)}, {("R", "S"): 0.5})
    result = Study(inputs, given=[Survived(S=9)], seed=0).run(g)
    r = np.linspace(9, 16, 2001)
    fails = stats.norm.sf(r, 7 + 0.5 * (r - 10), 0.75**0.5)
    assert result.pf == pytest.approx(np.average(fails, weights=stats.norm.pdf(r, 10)), rel=0.06)


@pytest.mark.long
def test_the_doubt_about_a_survival_is_in_the_interval():
    def model(R, S):
        return R - S + np.sin(2 * R) * (S > 8) * (S - 8)

    study = Study(INPUTS, given=[Survived(S=10)], seed=0)
    study.run(model)
    assert sum(run.x[1] == pytest.approx(10) for run in study.runs) >= 2


@pytest.mark.long
def test_an_observation_that_the_model_all_but_rules_out_gets_a_remark():
    result = Study(INPUTS, given=[Measured("R", 4.0, 0.1)], seed=0).run(g)
    assert "all but rules these observations out" in result.message
    impossible = Study(INPUTS, given=[Likelihood(lambda R: 1.0 * (R > 50))], batch_size=16, seed=0)
    result = impossible.run(g)
    assert math.isnan(result.pf)
    assert (result.status, result.interval) == ("no_failure_found", (0, 1))


@pytest.mark.long
@pytest.mark.parametrize("kind", ["offset", "springs", "drawn"])
def test_every_explanation_of_a_measurement_counts(kind):
    study, model, truth = KINDS[kind](0)
    result = study.run(model)
    assert result.status == "converged"
    assert result.pf == pytest.approx(truth, rel=0.05)
    if kind == "offset":
        assert result.posterior["e"].mean == pytest.approx(1.521, abs=0.05)
        assert result.posterior["e"].quantile(0.1) < 0 < result.posterior["e"].quantile(0.14)
        assert result.design_points[0]["e"] == pytest.approx(-2, abs=0.01)


@pytest.mark.long
def test_none_of_eight_narrow_peaks_dies_out():
    inputs, model, given, pf = draw(9010)  # two pairs of eigenvalues, and a square
    exact = SimpleNamespace(predict=lambda u: model(inputs.to_physical(u)))
    exact.replicates = lambda u: np.tile(exact.predict(u)[:, None], 2)
    g = LimitState([Fit.of(exact)], inputs.dimension)
    event = Event(inputs, given=tuple(given))
    estimator = EventEstimator(event, ImportanceSampling(), inputs, lambda names: g)
    for seed in range(20, 24):
        draws = Draws(inputs.dimension, np.random.default_rng(seed), True)
        assert estimator.estimate(g, draws).pf == pytest.approx(pf, rel=0.05)


@pytest.mark.long
def test_a_peak_that_is_rare_after_the_measurement_may_hold_all_of_pf():
    inputs = Inputs({"e": Normal(2, 1), "S": Normal(0, 0.6)})
    given = [Likelihood(lambda e: np.exp(-(((abs(e) - 2) / 0.02) ** 2) / 2))]
    result = Study(inputs, given=given, seed=0).run(lambda e, S: 3 + e - S)
    assert result.pf == pytest.approx(special.expit(-8) * special.ndtr(-1 / 0.6), rel=0.05)


@pytest.mark.parametrize("given", [[], [Measured("R", 9, 0.5)]])
def test_too_few_samples_are_no_convergence(given):
    inputs = Inputs({"R": Normal(10, 1), "S": Normal(5, 1)})
    result = Study(inputs, given=given, stopping={"tolerance": 0.005}, seed=0).run(g)
    assert result.status == "budget_exhausted"
    assert "the estimator's samples do not" in result.message


def test_a_small_pool_is_no_convergence_under_the_papers_rule():
    result = Study(INPUTS, method="paper", estimator={"size": 50_000}, seed=0).run(
        lambda R, S: R - S
    )
    assert result.status == "budget_exhausted"  # some ten of its points fail
    assert "give the estimator more samples" in result.message


TWO = Inputs({"R": Lognormal(300, 45), "E": Lognormal(30, 4), "P": abpce.Gumbel(120, 24)})


def bridge(**options):
    def checks(R, force, sag):
        return {"ULS": R - force, "SLS": 8 - sag}

    study = Study(TWO, limit_state=checks, model_inputs=["E", "P"], seed=0, **options)
    return study, study.run(lambda E, P: {"force": P, "sag": P / E})


@pytest.mark.long
def test_only_the_named_limit_states_are_taken_to_have_held():
    _, result = bridge(given=[Survived("ULS", P=230)])
    assert result.pf == pytest.approx(3.05e-3, rel=0.04)
    assert "ULS held, and nothing is assumed of other limits" in result.message
    _, result = bridge(given=[Survived(P=230)])
    assert result.pf == pytest.approx(5.8e-4, rel=0.04)
    assert "did not fail by any of its limits" in result.message
    with pytest.raises(InputError, match="Did you mean 'ULS'"):
        bridge(given=[Survived("UL", P=230)])


@pytest.mark.long
def test_a_column_of_a_system_may_be_what_was_survived():
    study = Study(TWO, system="series", given=[Survived(0, P=230)], seed=0)
    result = study.run(lambda R, E, P: [R - P, 8 - P / E])
    assert result.pf == pytest.approx(3.05e-3, rel=0.05)
    assert result.components[0].pf == pytest.approx(1.544e-4, rel=0.06)


@pytest.mark.long
@pytest.mark.parametrize(
    ("strength", "is_within_the_runs"),
    [(Lognormal(330, 30), True), (abpce.Uniform(150, 900), True), (200.0, True), (600.0, False)],
)
def test_a_what_if_on_a_strength_that_the_model_never_sees(strength, is_within_the_runs):
    inputs = Inputs({**TWO.stated, "R": abpce.Uniform(200, 400)})
    study = Study(inputs, limit_state=lambda R, sag: R - 30 * sag, model_inputs=["E", "P"], seed=0)
    study.run(lambda E, P: {"sag": P / E})
    z = np.linspace(-7, 7, 281)
    R = np.full(len(z), strength) if isinstance(strength, float) else strength.from_score(z)
    loads = np.outer(R, TWO.stated["E"].from_score(z)) / 30
    fails = special.ndtr(-TWO.stated["P"].to_score(loads))
    truth = np.average(fails, weights=np.outer(*[stats.norm.pdf(z)] * 2))
    result = study.what_if(Inputs({**TWO.stated, "R": strength}))
    assert result.status == ("converged" if is_within_the_runs else "running"), result.message
    assert result.pf == pytest.approx(truth, rel=0.05)
    assert is_within_the_runs or result.interval[0] < truth < result.interval[1] < study.result().pf


def test_a_predictive_fit_has_sensitivities_to_its_location_and_scale():
    logs = sample_with(8, math.log(300), 0.08)

    def beta(location, scale):
        t = stats.t.ppf((np.arange(400_000) + 0.5) / 400_000, 7)
        return -special.ndtri(stats.norm.sf(np.exp(location + scale * t), 170, 20).mean())

    truth = optimize.approx_fprime([logs.mean(), 0.08 * (9 / 8) ** 0.5], lambda p: beta(*p), 1e-5)
    strength = abpce.fitted(Lognormal, np.exp(logs), predictive=True)
    found = Study(Inputs({"R": strength, "S": Normal(170, 20)}), seed=0).run(g).sensitivities["R"]
    assert [found["location"], found["scale"]] == pytest.approx(truth, rel=0.08)


@pytest.mark.long
def test_the_coming_years_given_an_inspection():
    problem = asked("corrosion")
    curve = problem.study(seed=0, smallest_pf=1e-5, batch_size=4).run(problem.model)
    answer_of, reference = problem.values["at 30"]
    assert answer_of(curve).pf == pytest.approx(reference, rel=0.06)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: [Survived(s=7)], "Did you mean 'S'"),
        (lambda: [Survived(L=3)], "is a constant"),
        (lambda: [Survived(S=70)], "never near 70"),
        (lambda: [Survived()], "needs the inputs"),
        (lambda: [Measured("R", 9, 0)], "above 0"),
        (lambda: [Measured("sag", 9, 1)], "give the study a limit_state"),
        (lambda: [("R", 9, 1)], "given takes"),
        (lambda: [Likelihood(lambda: 1)], "must name inputs"),
    ],
)
def test_bad_observations_are_refused_at_once(make, cause):
    with pytest.raises(InputError, match=cause):
        Study(INPUTS, given=make())


def sample_with(count, mean, deviation):
    return mean + deviation * stats.zscore(np.arange(count), ddof=1)


# The factors k_n for the 5 % fractile (table D1) and for the design value at 3.04 (table D2).
@pytest.mark.parametrize(
    ("count", "known", "characteristic", "design"),
    [
        (1, True, 2.31, 4.36),
        (3, True, 1.89, 3.56),
        (10, True, 1.72, 3.23),
        (30, True, 1.67, 3.13),
        (5, False, 2.33, 7.85),
        (10, False, 1.92, 4.51),
        (30, False, 1.73, 3.44),
    ],
)
def test_predictive_fractiles_are_those_of_en_1990(count, known, characteristic, design):
    logs = sample_with(count, 5, 0.1) if count > 1 else np.array([5.0])
    scores = special.ndtri([0.05, 0.001])
    for kind, data, cov in (
        (Normal, logs, 0.02),
        (Lognormal, np.exp(logs), math.expm1(0.01) ** 0.5),
    ):
        marginal = abpce.fitted(kind, data, predictive=True, cov=cov if known else None)
        x = marginal.from_score(scores)
        factors = (5 - (np.log(x) if kind is Lognormal else x)) / 0.1
        assert factors == pytest.approx([characteristic, design], rel=0.012)
        z = np.linspace(-7, 7, 29)
        assert marginal.to_score(marginal.from_score(z)) == pytest.approx(z, abs=1e-6)


def test_the_plain_fit_points_to_the_predictive():
    assert "predictive=True" in abpce.fitted(Lognormal, [1, 2, 3]).remark
    with pytest.raises(InputError, match="Only a Normal or Lognormal"):
        abpce.fitted(abpce.Gumbel, [1, 2, 3], predictive=True)


def test_a_predictive_lognormal_has_a_mean_only_if_its_cov_is_known():
    data = [0.81, 0.92, 0.77, 0.88, 0.85, 0.9]
    assert np.isnan(abpce.fitted(Lognormal, data, predictive=True).moments()).all()
    variance = np.log1p(0.1**2) * (1 + 1 / len(data))
    mean = abpce.fitted(Lognormal, data, predictive=True, cov=0.1).moments()[0]
    assert mean == pytest.approx(np.exp(np.log(data).mean() + variance / 2))


@pytest.mark.long
@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (Measured("E", 28_000, 3), "The model rules these observations out"),
        (Measured("sag", 3600, 200, at={"P": 100}), "lie 18.0 standard deviations"),
    ],
)
def test_a_measurement_in_the_wrong_unit_is_pointed_out(slip, words):
    settings = {"model_inputs": ["E", "P"], "batch_size": 8, "max_evaluations": 20, "seed": 0}
    study = Study(TWO, limit_state=lambda R, sag: R - 30 * sag, given=[slip], **settings)
    assert words in study.run(lambda E, P: {"sag": P / E}).message
