"""Verdicts, named limit states and load cases, against quadrature and closed forms."""

import functools
import json
import math
import pickle

import numpy as np
import pytest
from helpers import standard
from scipy import special

from abpce import (
    CurveStudy,
    Gumbel,
    InputError,
    Inputs,
    Lognormal,
    Measured,
    Normal,
    Study,
    Survived,
    Uniform,
    partial_factors,
)
from abpce_questions.events import search_at

BEAM = Inputs({"R": Lognormal(300, 45), "E": Lognormal(30, 4), "P": Gumbel(120, 24)})
REQUIRED = {"ULS": 3.8, "SLS": 1.5}
STEEL = Inputs({"R": Normal(9, 1), "S": Normal(3, 1)})


def checks(R, force, sag):
    return {"ULS": R - force, "SLS": 8 - sag}


def beam(E, P):
    return {"force": P, "sag": P / E}


def margin(R, S):
    return R - S


@functools.cache
def assessed():
    options = {"required_beta": REQUIRED, "reference_period": "50 years", "seed": 0}
    study = Study(BEAM, limit_state=checks, model_inputs=["E", "P"], **options)
    study.run(beam)
    return study


@pytest.mark.long
def test_each_limit_state_has_its_own_answer_and_verdict():
    result = assessed().result()
    uls, sls = result.limit_states.values()
    assert (uls.pf, sls.pf) == pytest.approx((3.263e-4, 3.041e-3), rel=0.05)
    assert (uls.verdict, sls.verdict, result.verdict) == ("fails", "passes", "fails")
    assert uls.importance["E"] < 0.01 < sls.importance["E"]
    assert uls.design_points[0]["R"] == pytest.approx(uls.design_points[0]["P"], rel=0.01)
    heading, first = str(result).splitlines()[:2]
    assert "beta in 50 years" in heading
    assert first.split()[:2] + first.split()[-2:] == ["ULS", "3.41", "3.8", "fails"]
    data = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))
    assert data["limit_states"]["SLS"]["verdict"] == "passes"


@pytest.mark.long
def test_without_a_requirement_there_are_limit_states_and_no_verdict():
    result = Study(BEAM, limit_state=checks, model_inputs=["E", "P"], seed=0).run(beam)
    assert result.verdict is None
    assert result.limit_states["ULS"].pf == pytest.approx(3.263e-4, rel=0.05)


@pytest.mark.long
def test_a_planned_proof_load_has_its_risk_and_its_gain():
    planned = assessed().proof_load("ULS", P=230)
    assert planned.breaks.pf == pytest.approx(0.0439, rel=0.05)
    assert planned.survived.pf == pytest.approx(1.544e-4, rel=0.05)
    with pytest.raises(InputError, match="Say which of ULS, SLS held"):
        assessed().proof_load(P=230)


@pytest.mark.long
def test_a_what_if_has_a_verdict_for_each_limit_state():
    result = assessed().what_if(BEAM.replacing({"R": Lognormal(345, 45)}))
    assert result.limit_states["ULS"].beta == pytest.approx(4.0, abs=0.03)
    assert result.verdict == "passes"


@pytest.mark.parametrize(
    ("given", "R"), [([], (9, 1)), ([Measured("R", 8.5, 0.5)], (8.6, 0.2))], ids=["before", "after"]
)
def test_partial_factors_are_at_the_required_beta(given, R):
    study = Study(STEEL, required_beta=3.8, given=given, seed=0)
    study.run(margin)
    mean, variance = R
    for beta, options in ((3.8, {}), (3.0, {"beta": 3.0})):
        design = partial_factors(study, {"R": "5 %"}, **options)["R"]["design"]
        assert design == pytest.approx(mean - beta * variance / math.sqrt(1 + variance), abs=0.03)


@pytest.mark.long
def test_load_cases_share_their_runs_and_name_the_one_that_governs():
    snow = {"S": Gumbel(90, 18), "W": Gumbel(20, 8)}
    cases = {"snow leads": snow, "wind leads": {"S": Gumbel(30, 12), "W": Gumbel(85, 25)}}
    inputs = Inputs({"R": Lognormal(420, 42), "G": Normal(100, 10), "S": 0, "W": 0})
    result = Study(inputs, cases=cases, required_beta=3.8, seed=0).run(
        lambda R, G, S, W: R - G - S - W
    )
    assert [case.pf for case in result.cases.values()] == pytest.approx([9.44e-6, 1.534e-4], 0.05)
    assert [case.verdict for case in result.cases.values()] == ["passes", "fails"]
    assert (result.case, result.verdict) == ("wind leads", "fails")
    assert result.n_evaluations < 40


@pytest.mark.long
def test_cases_combine_with_constants_observations_levels_and_a_resumed_store(tmp_path):
    def opened(**more):
        cases = {"still": {"S": 4.5}, "windy": {"S": Normal(4, 1)}}
        given = [Measured("R", 8.5, 0.5)]
        return Study(STEEL, cases=cases, given=given, levels=[2.5], seed=0, **more)

    whole, path = opened(), tmp_path / "study.abpce"
    result = whole.run(margin)
    still, windy = result.cases.values()
    assert still.levels[2.5].pf == pytest.approx(special.ndtr(-1.6 / 0.2**0.5), rel=0.06)
    assert windy.pf == pytest.approx(special.ndtr(-4.6 / 1.2**0.5), rel=0.06)
    for _ in range(4):
        x = (resumed := opened(path=path)).ask()
        resumed.tell(x, x[:, 0] - x[:, 1])
    assert [run.x for run in resumed.runs] == [run.x for run in whole.runs[: len(resumed.runs)]]


@pytest.mark.long
def test_a_case_never_gets_a_point_that_it_cannot_give():
    cases = {"low": {"S": Uniform(1, 2)}, "high": {"S": Uniform(5, 7)}}
    study = Study(STEEL, cases=cases, required_beta=2.0, seed=0)
    result = study.run(margin)
    assert all(0.999 < run.x[1] < 2.001 or 4.999 < run.x[1] < 7.001 for run in study.runs)
    loads = np.linspace(5, 7, 2001)
    assert result.cases["high"].pf == pytest.approx(special.ndtr(loads - 9).mean(), rel=0.06)


@pytest.mark.long
def test_a_wide_margin_is_only_bounded_even_where_no_run_fails():
    study = Study(standard(3), required_beta=3.8, seed=0)
    result = study.run(lambda x: 14 - x[:, 0] + np.sin(x[:, 1]))
    assert (result.status, result.verdict) == ("converged", "passes")
    assert result.interval[0] == 0
    assert result.interval[1] < special.ndtr(-3.8)
    assert result.n_evaluations < 30


def test_a_model_that_gives_one_value_does_not_pass():
    result = Study(standard(2), required_beta=3.8, seed=0).run(lambda x: np.ones(len(x)))
    assert result.verdict == "undecided"


def test_nothing_passes_before_its_probes():
    study = Study(standard(3), required_beta=2.0, max_evaluations=13, seed=0)
    result = study.run(lambda x: 5 - x[:, 0])
    assert (result.status, result.verdict) == ("budget_exhausted", "undecided")
    assert result.interval[1] >= special.ndtr(-2.0)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_a_silent_mode_at_the_required_beta_overturns_a_pass(seed):
    stopping = {"until": "verdict", "detection": 0.99}
    study = Study(standard(3), required_beta=3.0, stopping=stopping, seed=seed)
    result = study.run(lambda x: np.where(x[:, 1] - x[:, 2] > 3.6, -np.inf, 6 - x[:, 0]))
    assert result.verdict == "fails"


@pytest.mark.long
@pytest.mark.parametrize(("required", "verdict"), [(2.0, "passes"), (3.4, "fails")])
def test_a_search_for_the_verdict_ends_sooner(required, verdict):
    def g(x):
        return 2.8 - x[:, 0] + 0.3 * np.sin(1.5 * x[:, 1]) + 0.1 * x[:, 2] * x[:, 3]

    short = Study(standard(4), required_beta=required, stopping={"until": "verdict"}, seed=0).run(g)
    assert (short.status, short.verdict) == ("converged", verdict)
    assert short.n_evaluations < Study(standard(4), seed=0).run(g).n_evaluations


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"required_beta": 1e-4}, "no probability"),
        ({"required_beta": "3.8"}, "must be a number"),
        ({"stopping": {"until": "verdict"}}, "needs a required_beta"),
        ({"reference_period": 50}, "is text"),
        ({"cases": {"S": Normal(4, 1)}}, "must name the inputs"),
        ({"cases": {"wind": {"W": Normal(4, 1)}}}, "Case 'wind': Unknown input 'W'"),
        ({"required_beta": REQUIRED, "given": [Survived(S=4)]}, "Say which"),
    ],
)
def test_slips_are_named(options, words):
    with pytest.raises(InputError, match=words):
        Study(STEEL, **options)


def test_a_misspelt_limit_state_is_named_and_costs_no_run():
    study = Study(BEAM, limit_state=checks, required_beta={"ULS": 3.8, "SSL": 1.5}, seed=0)
    with pytest.raises(InputError, match="required_beta: 'SSL'"):
        study.run(beam)
    assert all(run.responses for run in study.runs)
    with pytest.raises(InputError, match="takes no required_beta"):
        CurveStudy(STEEL, over={"h": (0, 1)}, required_beta=3.8)


def test_a_proof_load_may_name_a_column_of_a_system():
    study = Study(STEEL, system="series", seed=0)
    study.run(lambda R, S: [R - S, 6 - S])
    assert study.proof_load(0, S=7).breaks.pf == pytest.approx(special.ndtr(-2), rel=0.05)
    with pytest.raises(InputError, match="survived: 2"):
        study.proof_load(2, S=7)


def test_further_limits_are_those_of_the_case_that_governs():
    cases = {"light": {"S": Normal(2, 1)}, "heavy": {"S": Normal(5, 1)}}
    study = Study(STEEL, cases=cases, levels=[0.5], target_pf=1e-3, batch_size=8, seed=0)
    study.run(margin)
    for level in (0.5, "target_pf"):
        load = partial_factors(study, {"S": "50 %"}, level=level)["S"]
        assert load["characteristic"] == pytest.approx(5)
    drawn = search_at(study.state, 1.0).history[-1]  # as by plots.levels
    assert drawn.beta == pytest.approx(3 / math.sqrt(2), abs=0.1)


def test_only_the_keys_of_a_mapping_can_have_been_survived():
    given = [Survived("g0", P=230)]
    study = Study(BEAM, limit_state=lambda R, force, sag: [R - force, 8 - sag], given=given, seed=0)
    with pytest.raises(InputError, match="survived: 'g0'"):
        study.run(beam)


def test_a_curve_plans_no_proof_load():
    with pytest.raises(InputError, match="no one Pf"):
        CurveStudy(STEEL, over={"h": (0, 1)}).proof_load(h=0.5, S=7)
