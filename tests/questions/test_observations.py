import math

import numpy as np
import pytest
from scipy import special, stats

import abpce
from abpce import InputError, Inputs, Likelihood, Lognormal, Measured, Normal, Study, Survived
from problems.curves import asked

INPUTS = Inputs({"R": Normal(10, 1), "S": Normal(5, 1), "L": 2.0})


def g(R, S):
    return R - S


@pytest.mark.parametrize(
    "name", ["measured-strength", "eight-normals", "proof-load-140", "load-test", "inspection"]
)
def test_pf_before_and_after(name):
    problem = asked(name)
    result = problem.study(seed=0).run(problem.model)
    assert result.status == "converged"
    for answer_of, reference in problem.values.values():
        assert answer_of(result).pf == pytest.approx(reference, rel=0.06)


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


def test_the_doubt_about_a_survival_is_in_the_interval():
    def model(R, S):
        return R - S + np.sin(2 * R) * (S > 8) * (S - 8)

    study = Study(INPUTS, given=[Survived(S=10)], seed=0)
    study.run(model)
    assert sum(run.x[1] == pytest.approx(10) for run in study.runs) >= 2


def test_an_observation_that_the_model_all_but_rules_out_gets_a_remark():
    result = Study(INPUTS, given=[Measured("R", 4.0, 0.1)], seed=0).run(g)
    assert "all but rules these observations out" in result.message
    impossible = Study(INPUTS, given=[Likelihood(lambda R: 1.0 * (R > 50))], batch_size=16, seed=0)
    result = impossible.run(g)
    assert math.isnan(result.pf)
    assert (result.status, result.interval) == ("no_failure_found", (0, 1))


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
