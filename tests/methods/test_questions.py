import json
import math
import pickle

import numpy as np
import pytest
from helpers import standard
from scipy import integrate, optimize, special, stats

from abpce import (
    Conditional,
    Discrete,
    Gumbel,
    InputError,
    Inputs,
    Lognormal,
    Normal,
    Study,
    Uniform,
    carry_over,
    partial_factors,
)


def steel(mean=9, **changes):
    return Inputs({"R": Normal(mean, 1), "S": Normal(5, 1), **changes})


def margin(x):
    return x[:, 0] - x[:, 1]


@pytest.fixture(scope="module")
def plain():
    study = Study(steel(), seed=0)
    study.run(margin)
    return study


@pytest.mark.long
def test_levels_and_the_target_level():
    study = Study(steel(), levels=[-1, 1], target_pf=1e-4, seed=0)
    result = study.run(margin)
    assert {result.status, *(part.status for part in result.levels.values())} == {"converged"}
    assert result.pf == pytest.approx(2.3389e-3, rel=0.04)
    assert result.levels[-1].pf == pytest.approx(2.0348e-4, rel=0.04)
    assert result.levels[1].pf == pytest.approx(1.6947e-2, rel=0.04)
    assert result.level == pytest.approx(-1.2595, abs=0.015)
    assert result.level_interval[0] < result.level < result.level_interval[1]
    assert min(part.detection for part in (result, *result.levels.values())) >= 0.88
    assert sum(run.probe for run in study.runs) <= 8  # one set serves all levels
    as_json = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert as_json["levels"]["-1.0"]["pf"] == result.levels[-1].pf
    assert pickle.loads(pickle.dumps(study)).result().level == result.level


def test_a_study_is_not_converged_while_a_level_is_not():
    def hidden(x):
        return np.minimum(3 - x[:, 0], 3.5 + 2 * np.sin(2 * x[:, 1]) * np.cos(x[:, 0]))

    study = Study(standard(2), levels=[1.8], seed=0, max_evaluations=18)
    result = study.run(hidden)
    assert result.status == result.levels[1.8].status == "budget_exhausted"


def test_a_level_that_is_added_later_keeps_the_runs_and_gets_probes_of_its_own(tmp_path):
    first = Study(steel(), seed=0, path=tmp_path / "s").run(margin)
    study = Study(steel(), levels=np.array([-2.0]), path=tmp_path / "s")
    assert not study.done
    result = study.run(margin)
    assert result.levels[-2].pf == pytest.approx(special.ndtr(-6 / 2**0.5), rel=0.04)
    assert result.levels[-2].detection >= 0.88
    assert first.n_evaluations < result.n_evaluations <= first.n_evaluations + 9
    assert Study(steel(), path=tmp_path / "s").result().status == "converged"


@pytest.mark.long
def test_a_collapse_counts_at_every_level():
    def g(x):
        return np.where(x[:, 1] > 2.5, -np.inf, 3 - x[:, 0])

    result = Study(standard(2), levels=[-1], target_pf=1e-4, seed=0, max_evaluations=90).run(g)
    collapse = special.ndtr(-2.5)
    assert result.levels[-1].pf == pytest.approx(collapse + special.ndtr(-4), rel=0.15)
    assert math.isnan(result.level)
    assert "No threshold has the target_pf" in result.message


@pytest.mark.long
@pytest.mark.parametrize("offset", [-60, 40])
def test_the_target_level_of_a_g_that_is_never_near_zero(offset):
    result = Study(steel(), target_pf=1e-3, seed=1).run(lambda x: margin(x) + offset)
    assert result.level == pytest.approx(offset + 4 + 2**0.5 * special.ndtri(1e-3), abs=0.02)


def test_a_level_for_each_output():
    study = Study(standard(2), system="series", levels=[(0, 1)], seed=0)
    result = study.run(lambda x: 3 - x)
    expected = 1 - special.ndtr(3) * special.ndtr(2)
    assert result.levels[0, 1].pf == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize(
    "settings",
    [
        {"levels": 0.02},
        {"levels": ["1"]},
        {"levels": [np.nan]},
        {"target_pf": 3.8},
        {"target_pf": "1e-4"},
        {"system": [0, 1]},
        {"system": [[]]},
        {"system": [[-1]]},
        {"system": {"k": 0}},
        {"system": 2},
    ],
)
def test_a_bad_question_is_refused_before_any_run(settings):
    with pytest.raises(InputError, match=r"level|target_pf|system|cut set"):
        Study(steel(), **settings)


def test_what_if_the_steel_is_better(plain):
    runs = plain.runs
    result = plain.what_if(Inputs({"S": Normal(5, 1), "R": Normal(10, 1)}))
    assert result.status == "converged"
    assert result.pf == pytest.approx(2.0348e-4, rel=0.04)
    assert plain.runs == runs


def test_what_if_an_input_is_measured_or_correlated(plain):
    assert plain.what_if(steel(R=8.0)).pf == pytest.approx(special.ndtr(-3), rel=0.04)
    correlated = Inputs(steel().stated, {("R", "S"): -0.28})
    assert plain.what_if(correlated).pf == pytest.approx(special.ndtr(-2.5), rel=0.04)


@pytest.mark.long
def test_far_from_the_runs_it_says_so_and_can_go_on():
    def brittle(x):
        return np.minimum(margin(x), 3 * (17.5 - x[:, 0]))

    study = Study(steel(), seed=0)
    study.run(brittle)
    result, truth = study.what_if(steel(15)), special.ndtr(-2.5)
    assert result.status != "converged"
    assert result.interval[0] <= truth <= result.interval[1]
    continued = carry_over(study, steel(15))
    assert [run.x for run in continued.runs] == [run.x for run in study.runs]
    assert continued.run(brittle).pf == pytest.approx(truth, rel=0.1)


def test_a_minor_mode_that_becomes_the_main_one_is_not_vouched_for():
    study = Study(standard(2), system="series", seed=0)
    study.run(lambda x: [2.6, 3.9] - x)
    first, second = study.inputs.names
    result = study.what_if(Inputs({first: Normal(0, 0.6), second: Normal(0.5, 1)}))
    assert result.status != "converged"
    assert "mattered little" in result.message


def test_what_the_runs_could_not_show():
    def inputs(upper=2, factor=1):
        return Inputs({"R": Normal(5, 1), "S": Uniform(1, upper), "k": factor})

    study = Study(inputs(), seed=0)
    with pytest.raises(InputError, match="initial design"):
        study.what_if(inputs())
    study.run(lambda R, S, k: R - k * S)
    assert study.what_if(inputs()).status == "converged"
    assert "could not take" in study.what_if(inputs(upper=3)).message
    assert "never varied 'k'" in study.what_if(inputs(factor=1.1)).message
    with pytest.raises(InputError, match="lacks k"):
        study.what_if(steel())


def test_sensitivities_and_partial_factors(plain):
    found = plain.result().sensitivities
    assert found["R"]["mean"] == pytest.approx(0.70711, rel=0.04)
    assert found["R"]["std"] == pytest.approx(-1.41421, rel=0.04)
    assert found["R"]["std_interval"][0] < -1.41421 < found["R"]["std_interval"][1]
    assert [found[name]["alpha"] for name in "RS"] == pytest.approx([0.70711, -0.70711], abs=1e-3)
    factors = partial_factors(plain, {"R": "5 %", "S": 6.5})
    assert factors["R"]["factor"] == pytest.approx((9 - 1.64485) / 7, rel=1e-3)
    assert factors["S"]["factor"] == pytest.approx(7 / 6.5, rel=1e-3)
    with pytest.raises(InputError, match="5 %"):
        partial_factors(plain, {"R": 0.05})


def test_an_input_that_the_governing_mode_does_not_use_keeps_its_side():
    unused = {"fy": Lognormal(355, 30), "snow": Gumbel(1, 0.3), "suction": Normal(-2, 0.2)}
    study = Study(Inputs({"R": Lognormal(300, 30), "S": Gumbel(150, 25), **unused}), seed=0)
    study.run(lambda R, S: R - S)

    def factor(name, given):
        return partial_factors(study, {name: given})[name]["factor"]

    assert factor("fy", "5 %") == pytest.approx(0.870, abs=0.005)
    assert factor("fy", 307.9) == pytest.approx(0.870, abs=0.005)
    assert factor("snow", "98 %") == pytest.approx(0.95072 / 1.77768, abs=0.01)
    assert factor("suction", "5 %") == pytest.approx(2 / 2.32897, abs=0.005)
    assert factor("snow", {"load": 0.8}) == pytest.approx(0.95072 / 0.8, abs=0.02)
    assert factor("fy", {"resistance": 400}) == pytest.approx(400 / 353.74, abs=0.005)
    design = study.result().design_points[0]
    assert factor("S", 120) == pytest.approx(design["S"] / 120)  # a low nominal load
    assert factor("R", 300) == pytest.approx(300 / design["R"])  # a mean above the median
    with pytest.raises(InputError, match="resistance"):
        factor("fy", {"strength": 355})


def uniform(mean, std):
    return Uniform(mean - 3**0.5 * std, mean + 3**0.5 * std)


@pytest.mark.parametrize("kind", [Lognormal, uniform])
def test_sensitivities_of_skewed_and_bounded_inputs_against_quadrature(kind):
    def beta(mean, std, load=Gumbel(4, 0.8)):  # noqa: B008
        def failing(z):
            return stats.norm.pdf(z) * special.ndtr(-load.to_score(kind(mean, std).from_score(z)))

        return -special.ndtri(integrate.fixed_quad(failing, -8, 8, n=200)[0])

    truth = optimize.approx_fprime([9.0, 1.0], lambda p: beta(*p), 1e-5)
    found = Study(Inputs({"R": kind(9, 1), "S": Gumbel(4, 0.8)}), seed=0).run(margin).sensitivities
    assert [found["R"]["mean"], found["R"]["std"]] == pytest.approx(truth, rel=0.06)


def test_sensitivities_of_dependent_inputs():
    # The margin has the mean 4 and the variance 1 + 1 - 2 * 0.5.
    found = Study(Inputs(steel().stated, {("R", "S"): 0.5}), seed=0).run(margin).sensitivities
    assert [found["S"]["mean"], found["S"]["std"]] == pytest.approx([-1, -2], rel=0.05)

    # Here it is 0.5 R - 0.5, with an error of its own.
    inputs = steel(
        S=Conditional(lambda R: Normal(0.5 * R + 0.5, 1)), n=Discrete([1, 2], [0.5, 0.5])
    )
    found = Study(inputs, seed=0).run(margin).sensitivities
    assert found["R"]["mean"] == pytest.approx(0.5 / 1.25**0.5, rel=0.05)
    assert set(found["S"]) == set(found["n"]) == {"alpha"}


@pytest.mark.long
@pytest.mark.parametrize("system", [{"k": 2}, [[0, 1], [0, 2], [1, 2]]])
def test_any_two_of_three_members(system):
    result = Study(standard(3), system=system, seed=0).run(lambda x: 2 - x)
    assert result.pf == pytest.approx(1.5292e-3, rel=0.04)
    assert result.modes == pytest.approx(dict.fromkeys([(0, 1), (0, 2), (1, 2)], 1 / 3), abs=0.02)


@pytest.mark.long
def test_the_shares_of_unequal_cut_sets():
    result = Study(standard(3), system=[[0, 1], [2]], seed=0).run(lambda x: [2, 2, 3] - x)
    pair, single = special.ndtr(-2) ** 2, special.ndtr(-3)
    assert result.pf == pytest.approx(pair + single, rel=0.04)
    assert result.modes[2,] == pytest.approx(single / (pair + single), abs=0.02)


def test_a_cut_set_beyond_the_outputs_loses_no_run():
    study = Study(standard(2), system=[[1, 2]], seed=0)
    with pytest.raises(InputError, match="numbered from 0"):
        study.run(lambda x: 2 - x)
    assert len(study.runs) == 12
