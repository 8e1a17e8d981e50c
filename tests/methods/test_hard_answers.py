import json

import numpy as np
import pytest
from helpers import plane, standard
from scipy import special

from abpce import Study
from abpce_core import Inputs, Normal, Residual
from abpce_methods._analysis.calibration import Calibration
from abpce_problems import PROBLEMS


@pytest.fixture(params=["abpce", "pck"])
def study_of(request):
    return lambda inputs, **settings: Study(inputs, method=request.param, seed=0, **settings)


def assert_right(result, pf):
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=0.1)
    assert result.interval[0] < result.pf < result.interval[1]
    assert result.cov <= 0.025


def test_failed_runs_in_the_failure_domain_are_not_safe(study_of):
    study = study_of(standard(2))
    result = study.run(lambda x: np.where(x[:, 0] > 2.5, np.nan, 2 - x[:, 0]))
    assert_right(result, 2.275e-2)
    assert result.n_failed == sum(run.failed for run in study.runs) > 0
    assert f"{result.n_failed} of {result.n_evaluations} runs failed" in result.message


@pytest.mark.long
def test_crashes_at_random_do_not_stop_a_study(study_of):
    rng = np.random.default_rng(0)
    study = study_of(standard(3))
    assert_right(study.run(lambda x: np.where(rng.random(len(x)) < 0.2, np.nan, plane(x))), 1.35e-3)


@pytest.mark.long
def test_failed_runs_over_the_whole_limit_state_are_not_vouched_for(study_of):
    study = study_of(standard(2))
    result = study.run(lambda x: np.where(x[:, 0] > 1.5, np.nan, plane(x)))
    assert result.status == "solver_failing"
    assert "whether those runs are collapses" in result.message
    assert result.interval[0] < 1.35e-3 < special.ndtr(-1.5) < result.interval[1]
    assert result.n_evaluations < 60


def test_a_model_that_only_fails_stops_soon_and_can_be_mended(study_of):
    study = study_of(standard(2))
    while not study.done:
        x = study.ask()
        study.tell(x, [np.nan] * len(x), reasons="no licence")
    result = study.result()
    assert (result.status, result.n_evaluations) == ("solver_failing", 12)
    assert "no licence (12)" in result.message
    study.release([run.x for run in study.runs])
    assert_right(study.run(plane), 1.35e-3)


@pytest.mark.long
@pytest.mark.parametrize(
    ("dimension", "g", "pf"),
    [
        (2, lambda x: 5 - x.sum(axis=1) / 2**0.5, 2.8665e-7),
        (5, lambda x: 3.5 - x[:, 0] + (x[:, 1:] ** 2).sum(axis=1), 2.8102e-6),
        (1, lambda x: 4 - np.abs(x[:, 0]) ** 1.5 / 2, 2 * special.ndtr(-4)),
        (2, lambda x: -1 - x[:, 0], special.ndtr(1)),
    ],
)
def test_rare_and_likely_events(study_of, dimension, g, pf):
    assert_right(study_of(standard(dimension)).run(g), pf)


@pytest.mark.long
@pytest.mark.parametrize("g", [lambda x: np.ones(len(x)), lambda x: 50 - x[:, 0]])
def test_no_failure_is_reported_as_a_bound(study_of, g):
    result = study_of(standard(2)).run(g)
    assert result.status == "no_failure_found"
    assert result.n_evaluations < 60
    assert result.pf == result.interval[0] == 0 < result.interval[1] < 1e-6
    json.dumps(result.to_dict(), allow_nan=False)


def test_a_pool_too_small_never_converges_on_zero():
    result = Study(standard(2), estimator="mcs", seed=0).run(lambda x: 6.5 - x[:, 0])
    assert result.status == "no_failure_found"
    assert result.interval[1] >= 3e-6


def test_certain_failure(study_of):
    result = study_of(standard(2)).run(lambda x: x[:, 0] - 5000)
    assert (result.status, result.pf) == ("converged", 1)
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["beta"] is None


@pytest.mark.long
def test_a_step(study_of):
    study = study_of(standard(2), max_evaluations=100)
    assert_right(study.run(lambda x: np.where(x[:, 0] < 2, 1.0, -1.0)), 2.275e-2)


@pytest.mark.long
@pytest.mark.parametrize(("system", "pf"), [("series", 5.6436e-3), ("parallel", 5.407e-6)])
def test_a_beam_in_bending_and_shear(study_of, system, pf):
    inputs = Inputs({"M": Normal(500, 50), "V": Normal(700, 105), "w": Normal(90, 22.5)})
    result = study_of(inputs, system=system).run(lambda x: x[:, :2] - x[:, 2:] * [3.125, 2.5])
    assert_right(result, pf)
    assert [c.pf for c in result.components] == pytest.approx([5.6157e-3, 3.3366e-5], rel=0.05)


@pytest.mark.long
def test_four_branch_as_four_components_in_different_units(study_of):
    def g(x):
        along, across = x.sum(axis=1) / 2**0.5, x[:, 0] - x[:, 1]
        bowl, edge = 3 + 0.1 * across**2, 6 / 2**0.5
        return np.column_stack([bowl - along, bowl + along, edge + across, 1e9 * (edge - across)])

    result = study_of(standard(2), system="series").run(g)
    assert_right(result, 4.4573e-3)
    assert result.n_evaluations < 60
    assert len(result.design_points) == 4


@pytest.mark.long
def test_probes_find_a_mode_that_the_papers_rule_misses():
    def g(x):
        return np.minimum(plane(x), 5 * (3 + x[:, 1]))

    settings = {
        "initial": {"name": "ball", "radius": 1.5},
        "max_evaluations": 40,
        "surrogate": "pce",
    }
    missed = found = 0
    for seed in range(4):
        plain = Study(standard(2), stopping="pf_bounds", seed=seed, **settings).run(g)
        missed += plain.status == "converged" and plain.pf < 0.6 * 2.7e-3
        study = Study(standard(2), seed=seed, **settings)
        probed = study.run(g)
        found += any(run.x[1] < -3 for run in study.runs)
        assert probed.status != "converged" or probed.pf == pytest.approx(2.7e-3, rel=0.15)
    assert missed >= 3
    assert found == 4


@pytest.mark.parametrize("seed", range(10))
def test_a_short_search_meets_a_collapse_beside_the_known_mode(seed):
    # The plane is found in one run. The collapse, 35 degrees off, nearly doubles Pf.
    def g(x):
        return np.where(x[:, :2] @ [0.819, 0.574] > 3.3, -np.inf, 3.3 - x[:, 0])

    study = Study(standard(4), initial={"name": "ball", "radius": 1.5}, seed=seed)
    while not (study.done or any(run.collapsed for run in study.runs)):
        x = study.ask()
        study.tell(x, g(x))
    assert not study.done


@pytest.mark.parametrize("by_signs", [False, True])
def test_calibration_finds_the_scale_of_forecast_errors(by_signs):
    rng = np.random.default_rng(0)
    forecasts = rng.uniform(-4, 6, 180)
    told = forecasts + rng.normal(0, 2.0, 180)
    told = np.inf * told if by_signs else told
    residuals = [Residual(y, p, 1.0, False) for y, p in zip(told, forecasts, strict=True)]
    scales = Calibration.of(residuals, 2000).scales
    low, high = np.quantile(scales, [0.005, 0.995])
    assert low < 2.0 < high
    assert np.quantile(scales, 0.1) > 1


def test_few_forecasts_leave_more_doubt_than_many():
    fair = [Residual(z, 0, 1, False) for z in (-1, 1) * 90]
    few, many = (Calibration.of(fair[:count], 2000) for count in (2, 180))
    assert few.shifts.std() > 3 * many.shifts.std()
    assert few.scales.std() > 3 * many.scales.std()


def test_design_point_and_importance_of_a_plane():
    marginals = {"R": Normal(300, 30), "c": 2.0, "S": Normal(150, 40), "idle": Normal(1, 1)}
    result = Study(Inputs(marginals), seed=0).run(lambda x: x[:, 0] - x[:, 2])
    (point,) = result.design_points
    assert point == pytest.approx({"R": 246, "c": 2, "S": 246, "idle": 1}, rel=1e-3)
    assert result.importance == pytest.approx({"R": 0.36, "S": 0.64, "idle": 0}, abs=1e-4)


def test_importance_does_not_depend_on_the_order_of_correlated_inputs():
    inputs = Inputs({"a": Normal(0, 1), "b": Normal(0, 1)}, {("a", "b"): 0.8})
    result = Study(inputs, seed=0).run(lambda x: 6 - x.sum(axis=1))
    assert result.importance == pytest.approx({"a": 0.5, "b": 0.5}, abs=1e-3)


def test_a_result_prints_as_text_and_html():
    result = Study(Inputs({"<b>": Normal(0, 1)}), seed=0).run(plane)
    assert "<b> 100 %" in str(result)
    assert "&lt;b&gt; 100 %" in result._repr_html_()


@pytest.mark.long
def test_the_truss_with_no_settings(study_of):
    assert_right(study_of(PROBLEMS["truss"].inputs).run(PROBLEMS["truss"].g), 1.518e-3)
