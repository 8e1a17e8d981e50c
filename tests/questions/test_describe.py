"""Statistics of responses, against closed forms and quadrature."""

import json
import pickle

import numpy as np
import pytest
from helpers import standard

from abpce import (
    Conditional,
    CurveStudy,
    Discrete,
    Gumbel,
    InputError,
    Inputs,
    Lognormal,
    Normal,
    RandomField,
    Study,
    Uniform,
)

BEAM = Inputs({"R": Lognormal(300, 45), "E": Lognormal(30, 4), "P": Gumbel(120, 24), "c": 1.0})


def beam(E, P):
    return {"force": P, "sag": P / E, "rows": [E, 2 * P]}


def beam_study(**settings):
    return Study(
        BEAM, limit_state=lambda R, force: R - force, model_inputs=["E", "P"], seed=0, **settings
    )


def is_held(statistic, truth, widest):
    low, high = statistic.interval
    slack = high - low  # one interval in twenty misses, but not by its own width
    return low - slack <= truth <= high + slack and high - low <= widest


def test_a_response_that_the_limit_does_not_use():
    study = beam_study(describe=["sag"])
    result = study.run(beam)
    sag = result.described["sag"]
    assert result.status == "converged"
    assert result.pf == pytest.approx(3.263e-4, rel=0.05)
    assert is_held(sag.mean, 4.0711, 0.04)
    assert is_held(sag.std, 0.9846, 0.06)
    assert is_held(sag.quantile(0.95), 5.889, 0.1)
    for name, first, total in (("P", 0.684, 0.696), ("E", 0.304, 0.316)):
        assert is_held(sag.sobol[name].first, first, 0.04)
        assert is_held(sag.sobol[name].total, total, 0.04)
    assert sag.sobol["R"].total.interval == sag.sobol["c"].first.interval == (0, 0)
    assert is_held(study.describe("rows[1]").std, 48, 1)
    assert is_held(study.describe("g").sobol["R"].first, 45**2 / (45**2 + 24**2), 0.04)
    x, best, _ = sag.along("P")
    assert best == pytest.approx(x / BEAM.stated["E"].from_score(0), rel=0.01)
    plain = json.loads(json.dumps(pickle.loads(pickle.dumps(result)).to_dict(), allow_nan=False))
    assert plain["described"]["sag"]["quantiles"]["0.95"]["value"] == sag.quantile(0.95).value
    assert "mean of sag" in str(result)
    for name, cause in (("rows", "name one"), ("rows[2]", "name one"), ("sg", "'sag'")):
        with pytest.raises(InputError, match=cause):
            study.describe(name)
    with pytest.raises(InputError, match="target_pf"):
        sag.quantile(1e-5)


def test_dependent_inputs_and_fields_are_groups():
    inputs = Inputs(
        {
            "a": Normal(0, 1),
            "f": RandomField(Normal(0, 1), [0, 1], length=1),
            "b": Normal(0, 1),
            "n": Discrete([0, 2]),
            "p": Normal(0, 1),
            "q": Conditional(lambda p: Normal(p, 1)),
        },
        {("a", "b"): 0.5},
    )
    study = Study(inputs, describe=["y"], seed=0)
    assert study.run(lambda a, b, f, n, q: a + b + f.sum() + n + q).status == "converged"
    variances = {"a, b": 3, "f": 2 + 2 / np.e, "n": 1, "p, q": 2}
    y = study.describe("y")
    assert y.groups.keys() == variances.keys()
    assert y.sobol["a"] == y.sobol["b"]
    for names, variance in variances.items():
        assert is_held(y.groups[names].first, variance / sum(variances.values()), 0.05)
    edges, density, (low, high) = y.histogram()
    assert density @ np.diff(edges) == pytest.approx(1, abs=0.005)
    assert (low <= density).all()
    assert (density <= high).all()


def ishigami(a, b, c):
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


@pytest.mark.long
def test_ishigami_without_a_limit_in_batches_and_with_resuming(tmp_path):
    inputs = Inputs({name: Uniform(-np.pi, np.pi) for name in "abc"})
    settings = {"describe": ["y"], "batch_size": 8, "seed": 0, "path": tmp_path / "runs"}
    early = Study(inputs, max_evaluations=28, **settings).run(ishigami)
    assert early.status == "budget_exhausted"
    assert np.ptp(early.described["y"].sobol["c"].total.interval) > 0.1
    result = Study(inputs, **settings).run(ishigami)
    y = result.described["y"]
    assert result.status == "converged"
    assert np.isnan(result.pf)
    assert result.n_evaluations < 150
    assert is_held(y.mean, 3.5, 0.15)
    assert is_held(y.std, 13.8446**0.5, 0.23)
    for name, first, total in (("a", 0.3139, 0.5576), ("b", 0.4424, 0.4424), ("c", 0, 0.2437)):
        assert is_held(y.sobol[name].first, first, 0.05)
        assert is_held(y.sobol[name].total, total, 0.05)


def test_runs_at_the_limit_state_leave_the_body_in_doubt():
    def model(x):
        return (2 - x[:, 0]) * (2 + np.sin(3 * x[:, 1]) * np.exp(-(x[:, 0] ** 2)))

    study, rng = Study(standard(2), seed=0), np.random.default_rng(0)
    x = np.vstack([rng.normal([2, 0], [0.05, 1], (30, 2)), rng.normal(0, 1.5, (10, 2))])
    study.tell(x, model(x))
    g = study.describe()
    assert not g.is_narrow
    assert "describe = ['g']" in g.message
    assert is_held(g.std, model(rng.standard_normal((10**6, 2))).std(), np.inf)


def test_a_model_that_fails_in_places_or_gives_one_value():
    def model(x):
        return {
            "y": np.where(x[:, 1] > 1.5, np.nan, np.sin(x[:, 0]) + x[:, 1]),
            "k": 0 * x[:, 0] + 3,
        }

    result = Study(standard(2), describe=["y", "k"], seed=0, max_evaluations=80).run(model)
    assert result.status == "converged"
    assert is_held(result.described["y"].std, (1.5 - np.exp(-2) / 2) ** 0.5, 0.1)
    assert result.described["k"].mean.value == pytest.approx(3)
    assert "the same k" in result.message
    assert result.described["k"].sobol["u1"].total.interval == (0, 0)


@pytest.mark.long
def test_each_case_has_its_own_statistics():
    cases = {"light": {"P": Gumbel(60, 12)}, "heavy": {"P": Gumbel(130, 20)}}
    study = beam_study(describe=["force"], cases=cases, required_beta=3.0)
    assert is_held(study.run(beam).described["force"].mean, 130, 1)
    assert is_held(study.describe("force", case="light").std, 12, 1)


def test_collapses_are_named_and_left_out():
    study, x = Study(standard(2), seed=0), np.random.default_rng(0).normal(0, 2, (40, 2))
    study.tell(x, np.where(x[:, 1] > 3, -np.inf, 3 - x[:, 0]))
    assert is_held(study.describe().std, 1, 0.01)
    assert "collapsed" in study.describe().message


def test_slips_are_refused():
    with pytest.raises(InputError, match="initial design"):
        beam_study().describe("sag")
    with pytest.raises(InputError, match="names of responses"):
        beam_study(describe=[3])
    with pytest.raises(InputError, match="no limit"):
        Study(BEAM, describe=["sag"], required_beta=3.8)
    with pytest.raises(InputError, match="no describe"):
        CurveStudy(BEAM, over={"t": (0, 1)}, describe=["g"])
    with pytest.raises(InputError, match="no distribution"):
        CurveStudy(BEAM, over={"t": (0, 1)}).describe()
    with pytest.raises(InputError, match="no Pf"):
        Study(BEAM, describe=["sag"]).what_if(BEAM)
    misspelt = beam_study(describe=["sagg"])
    with pytest.raises(InputError, match="'sag'"):
        misspelt.run(beam)
    assert len(misspelt.runs) == 12
