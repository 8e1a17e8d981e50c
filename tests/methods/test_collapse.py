"""Runs without an ordinary value."""

import re

import numpy as np
import pytest
from helpers import REGISTRY, curved, plane, standard
from scipy import special
from sklearn.linear_model import LinearRegression

import abpce_core
from abpce import PROBLEMS, InputError, Registry, Study
from abpce_core import Pool, TrainingData
from abpce_methods._censoring.recognition import Censoring, recognise
from abpce_methods._noise.told import rounding_of
from abpce_methods.api import CensoredRegression, LimitState
from abpce_methods.regressors import Bootstrapped
from problems.drawn import draw
from problems.rough import ROUGH_PROBLEMS, truss_margin, truss_telling

PLANE_PF = special.ndtr(-3)

NO_METHODS = Registry(disable=["methods"])


def solved(problem, **settings):
    study = Study(problem.inputs, **{"seed": 0, "max_evaluations": 300, **settings})
    return study.run(problem.g)


def assert_right(result, pf):
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=0.12)


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "method", "remark"),
    [
        ("truss-stand-in", "pck", "g = -1, which"),
        ("drift-or-collapse", "abpce", "a mode of their own"),
        ("snap-through", "abpce", "A jump of g"),
        ("pass-fail-ones", "pck", "only the signs of the runs"),
        ("endurance", "abpce", "safe by an unknown amount"),
    ],
)
def test_rough_models_need_no_setting(name, method, remark):
    result = solved(ROUGH_PROBLEMS[name], method=method)
    assert_right(result, ROUGH_PROBLEMS[name].pf)
    assert remark in result.message


@pytest.mark.long
def test_a_sway_of_9999_is_as_good_as_a_collapse():
    def telling(collapse):
        return lambda x: np.where(x[:, 1] > 3, collapse, plane(x))

    stand_in, collapsed = (Study(standard(2), seed=0).run(telling(g)) for g in (-9998.88, -np.inf))
    assert_right(collapsed, 2 * PLANE_PF)
    assert_right(stand_in, 2 * PLANE_PF)
    assert stand_in.n_evaluations < 1.5 * collapsed.n_evaluations


@pytest.mark.long
@pytest.mark.parametrize(
    ("g", "remark"),
    [
        (lambda x: np.exp(4 * plane(x)) - 1, "logarithmic scale"),
        (lambda x: 1 - np.exp(-3 * plane(x)), "logarithmic scale|Kriging"),
        (lambda x: 1 - 0.05 / np.maximum(plane(x) + 0.05, 1e-5), "reciprocal scale"),
        (lambda x: np.where(x[:, 0] > 3.3, -np.exp(9 + 3 * x[:, 1]), plane(x)), "A jump"),
        (lambda x: np.where(x[:, 0] > 3, -1, 1000 * plane(x)), "sentinel value"),
        (lambda x: np.maximum(plane(x), 0), "sentinel value"),
    ],
)
def test_values_far_from_zero_do_not_spoil_the_fit(g, remark):
    result = Study(standard(2), seed=0, max_evaluations=80).run(g)
    assert_right(result, PLANE_PF)
    assert re.search(remark, result.message)


@pytest.mark.long
def test_a_resonance_is_not_taken_for_a_limit_load():
    band = draw("band", 7002)  # all beyond its near edge would be 2.3 times its Pf
    result = Study(band.inputs, seed=7002, max_evaluations=40).run(band.g)
    assert result.status != "converged" or result.pf == pytest.approx(band.pf, rel=0.15)
    assert result.interval[0] <= band.pf <= result.interval[1]


@pytest.mark.long
def test_a_third_partys_surrogate_is_wrapped():
    study = Study(standard(2), surrogate=Bootstrapped(LinearRegression(), replicates=20), seed=0)
    assert_right(study.run(lambda x: np.where(plane(x) > 0, plane(x), -np.inf)), PLANE_PF)


@pytest.mark.long
def test_one_infinity_stands_for_every_output_of_a_system():
    def model(u1, u2):
        return -np.inf if u2 > 3 else (3 - u1, 3 + u1)

    result = Study(standard(2), system="series", seed=0).run(model)
    assert_right(result, 3 * PLANE_PF)
    assert [part.pf for part in result.components] == pytest.approx([2 * PLANE_PF] * 2, rel=0.15)


@pytest.mark.parametrize("surrogate", ["pce", "pck"])
@pytest.mark.parametrize("seed", range(3))
def test_the_shortcuts_of_a_wrapped_ensemble_count_the_same(surrogate, seed):
    rng = np.random.default_rng(seed)
    u, pool = 2 * rng.standard_normal((50, 2)), Pool(2 * rng.standard_normal((2, 3000)))
    y = np.where(curved(u) < seed / 2, -np.inf, np.where(u[:, 1] > 2, np.inf, curved(u)))
    censored = CensoredRegression(REGISTRY.create("surrogate", surrogate))
    state = LimitState([censored.fit(TrainingData(standard(2), u, y), rng)], 2)
    tally = state.tally(pool)
    np.testing.assert_array_equal(tally.votes, (state.replicates(pool.points()) <= 0).sum(axis=1))


@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_collapses_are_fitted_alike_in_any_units(unit):
    u, points = 2 * np.random.default_rng(0).standard_normal((2, 40, 2))
    y = np.where(u[:, 1] + np.sin(2 * u[:, 0]) > 1.5, -np.inf, plane(u))
    censored = CensoredRegression(REGISTRY.create("surrogate", "pce"))
    plain, scaled = (
        censored.fit(TrainingData(standard(2), u, size * y), np.random.default_rng(0))
        for size in (1, unit)
    )
    np.testing.assert_allclose(scaled.predict(points) / unit, plain.predict(points), atol=1e-3)


@pytest.mark.long
@pytest.mark.parametrize("name", ["four-branch", "truss"])
def test_with_a_refit_after_each_batch_the_papers_settings_are_its_method(name, monkeypatch):
    monkeypatch.setattr("abpce_methods._search._GROWTH", 0)
    problem = PROBLEMS[name]
    settings = {**problem.paper_settings, "max_evaluations": 60, "seed": 0}
    guarded = Study(problem.inputs, **settings)
    bare = abpce_core.Study(problem.inputs, **guarded.settings, registry=NO_METHODS)
    assert guarded.run(problem.g).pf == bare.run(problem.g).pf
    assert [run.x for run in guarded.runs] == [run.x for run in bare.runs]


def test_without_the_methods_infinity_is_refused_and_kept():
    parts = Study(standard(2)).settings
    study = abpce_core.Study(standard(2), **parts, registry=NO_METHODS)
    with pytest.raises(InputError, match="import Study from abpce"):
        study.run(lambda x: np.inf * plane(x))
    assert len(study.runs) == 12


@pytest.mark.long
def test_failed_runs_that_a_smooth_fit_overlooks_are_followed_up():
    def g(x):
        return np.where(np.hypot(x[:, 0] - 3, x[:, 1]) < 0.5, -0.01 * x[:, 0], 5 + 0.01 * x[:, 1])

    study = Study(standard(2), seed=0, max_evaluations=70)
    known = np.array([[3, 0], [3.2, 0.1], [2.9, -0.2]])
    study.tell(known, g(known))
    result = study.run(g)
    assert result.status != "no_failure_found"
    assert result.interval[0] < 1.72e-3 < result.interval[1]
    assert sum(np.hypot(run.x[0] - 3, run.x[1]) < 1 for run in study.runs) > 15


def test_no_failure_found_never_stands_beside_a_failing_run():
    class Optimist(CensoredRegression):
        def fit(self, data, rng):
            return super().fit(TrainingData(data.inputs, data.u, np.ones(len(data.y))), rng)

    optimist = Optimist(REGISTRY.create("surrogate", "auto"))
    study = abpce_core.Study(standard(2), surrogate=optimist, seed=0, max_evaluations=50)
    study.tell([3, 0], -1)
    assert study.run(lambda x: np.ones(len(x))).status == "budget_exhausted"


@pytest.mark.long
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("beta", [5.5, 7])
def test_the_bound_holds_when_no_failure_is_found(beta, seed):
    study = Study(standard(4), seed=seed, max_evaluations=45)
    result = study.run(lambda x: np.where(x[:, 0] < beta, np.inf, -np.inf))
    assert result.interval[0] <= special.ndtr(-beta) <= result.interval[1]
    assert result.status != "no_failure_found" or result.pf == 0


def test_the_wrong_sign_is_remarked_on():
    wrong, right = (Study(standard(2), seed=0).run(lambda x, s=s: s * plane(x)) for s in (-1, 1))
    assert (wrong.status, wrong.pf) == ("converged", pytest.approx(1 - PLANE_PF, abs=1e-3))
    assert "fails even at the mean point" in wrong.message
    assert "mean point" not in right.message


@pytest.mark.long
def test_nan_wherever_the_truss_fails():
    result = solved(truss_telling(np.nan))
    assert result.status == "solver_failing"
    assert result.interval[0] < 1.518e-3 < result.interval[1] < 0.1
    assert "whether those runs are collapses" in result.message
    assert "tell -inf" in result.message


@pytest.mark.long
def test_nan_in_a_mode_of_its_own_is_doubt_until_it_is_declared():
    study = Study(standard(2), seed=0)
    result = study.run(lambda x: np.where(x[:, 1] > 2.8, np.nan, plane(x)))
    both = PLANE_PF + special.ndtr(-2.8)
    assert result.status == "solver_failing"
    assert result.interval[0] < PLANE_PF < both < result.interval[1]
    failed = [run.x for run in study.runs if run.failed]
    study.tell(failed, [-np.inf] * len(failed))
    assert_right(study.run(lambda x: np.where(x[:, 1] > 2.8, -np.inf, plane(x))), both)


@pytest.mark.long
def test_nan_too_far_out_to_matter_is_bounded_and_let_be():
    study = Study(standard(2), seed=0)
    study.tell([0, 5.5], np.nan)
    assert_right(study.run(lambda x: np.where(x[:, 1] > 4.6, np.nan, plane(x))), PLANE_PF)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(3))
def test_a_missing_licence_costs_only_its_runs(seed):
    rng, inputs = np.random.default_rng(seed), PROBLEMS["truss"].inputs
    study = Study(inputs, seed=seed, method="pck")
    result = study.run(lambda x: np.where(rng.random(len(x)) < 0.15, np.nan, truss_margin(x)))
    assert_right(result, 1.518e-3)
    assert result.n_evaluations - result.n_failed < 60


@pytest.mark.long
def test_an_outage_is_no_collapse():
    calls = iter(range(1000))
    result = Study(standard(2), seed=0).run(
        lambda u1, u2: np.nan if 13 <= next(calls) < 19 else 3 - u1
    )
    assert_right(result, PLANE_PF)


@pytest.mark.long
def test_collapses_that_come_and_go_keep_the_interval_wide():
    def g(x):
        chance = 0.2 * special.ndtri(np.abs(x).sum(axis=1) * 1e6 % 1)
        return np.where(plane(x) + chance > 0, np.inf, -np.inf)

    result = Study(standard(2), seed=0, max_evaluations=100).run(g)
    assert result.status == "budget_exhausted"
    assert result.interval[0] < special.ndtr(-3 / 1.04**0.5) < result.interval[1]


def recognised(design):
    return recognise(Censoring(design, rounding_of(design)))


def test_rounded_values_that_pile_up_around_zero_are_no_jump():
    rng = np.random.default_rng(0)
    u = 2 * rng.standard_normal((90, 3))
    u[:5, 0] += 5
    u[30:, 0] = 3 + 0.1 * u[30:, 1] ** 2 + rng.uniform(-0.01, 0.01, 60)
    y = (3.005 - u[:, 0] + 0.1 * u[:, 1] ** 2).round(2) - 0.005
    assert recognised(TrainingData(standard(3), u, y)).remarks == ()


def test_safe_values_below_the_trend_are_kept_and_those_above_it_are_a_jump():
    u = 2 * np.random.default_rng(0).standard_normal((40, 2))
    u[:, 0] += np.where(u[:, 0] < 0, -4, 0)
    plane, is_far = 2 - u[:, 0], u[:, 0] < 0
    for shift, dropped in ((-2, 0), (6, is_far.sum())):
        y = plane + is_far * (shift + np.sin(5 * u[:, 1]))
        assert np.isinf(recognised(TrainingData(standard(2), u, y)).data.y).sum() == dropped


@pytest.mark.parametrize("runs", [40, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_of_a_jump_one_side_is_dropped_and_a_steep_polynomial_stays_whole(seed, runs):
    u = 2 * np.random.default_rng(seed).standard_normal((runs, 3))
    u[::2, 0] = 2 + 0.3 * np.sin(u[::2, 1]) + 0.05 * u[::2, 0]  # as a search would place them
    smooth = 2 - u[:, 0] + 0.3 * np.sin(u[:, 1])
    leaping = np.where(smooth > 0, smooth + 0.1, smooth - 30 - 3 * u[:, 2])
    kept = recognised(TrainingData(standard(3), u, leaping)).valued
    assert len(set(kept == (smooth > 0))) == 1
    assert recognised(TrainingData(standard(3), u, 3 - u[:, 0] + u[:, 1] ** 4)).valued.all()
