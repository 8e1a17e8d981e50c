"""Modes that give no warning: how they are sought, bounded, and spoken of."""

from types import SimpleNamespace

import numpy as np
import pytest
from helpers import REGISTRY, fitted, standard
from scipy import special, stats

from abpce import Inputs, Study, Uniform
from abpce_core import InputError, Iteration, Run, TrainingData
from abpce_methods._probing.choice import next_probes
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.islands import Islands
from abpce_methods.api import CensoredRegression, LimitState
from abpce_methods.unseen import detection, unseen_probability
from problems.drawn import draw


def plane(x):
    return 3 - x[:, 0]


def test_detection_is_the_share_of_a_spherical_cap():
    dimension, radius = 7, 6.0
    cap = stats.beta.sf((3 / radius) ** 2, 0.5, (dimension - 1) / 2) / 2
    point = radius * np.eye(dimension)[:1]
    assert detection(point, special.ndtr(-3)) == pytest.approx(cap, abs=0.015)
    assert detection(point[:0], 1e-3) == 0
    cloud = 3 * np.random.default_rng(0).standard_normal((40, dimension))
    assert detection(cloud, unseen_probability(cloud)) == pytest.approx(0.95, abs=0.002)


@pytest.mark.long
@pytest.mark.parametrize("dimension", [2, 9, 60])
def test_the_stated_chance_is_true_and_no_input_goes_far(dimension):
    study = Study(standard(dimension), seed=dimension)
    result = study.run(plane)
    u = np.array([run.u for run in study.runs])
    normals = np.random.default_rng(1).standard_normal((20_000, dimension))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    met = ((normals @ u.T).max(axis=1) >= result.beta).mean()
    assert result.status == "converged"
    assert result.detection == pytest.approx(met, abs=0.02)
    assert met > 0.87
    probes = u[[run.probe for run in study.runs]]
    assert len(probes) <= 14
    assert np.abs(probes).max(initial=0) < 3.4


@pytest.mark.long
@pytest.mark.parametrize("dimension", [4, 8])
def test_a_short_search_looks_for_a_mode_that_shares_its_load(dimension):
    """Each of these planes would add a ninth to Pf, on one side of the design point."""
    sides = np.vstack([np.eye(dimension)[1:], -np.eye(dimension)[1:]])
    normals, met = np.cos(0.25) * np.eye(dimension)[0] + np.sin(0.25) * sides, []
    for seed in range(12):
        study = Study(standard(dimension), seed=seed)
        study.run(lambda x: 3.5 - x[:, 0])
        u = np.array([run.u for run in study.runs])
        fails_and_governs = 3.65 - u @ normals.T < np.minimum(3.5 - u[:, :1], 0)
        met.append(fails_and_governs.any(axis=0))
    assert np.mean(met) > 0.9


def test_a_higher_chance_costs_about_its_stated_price(tmp_path):
    first = Study(standard(12), seed=0, path=tmp_path / "s").run(plane)
    price = int(first.message.partition("at about ")[2].split()[0])
    result = Study(standard(12), stopping={"detection": 0.99}, path=tmp_path / "s").run(plane)
    assert result.detection > 0.985
    assert result.n_evaluations - first.n_evaluations == pytest.approx(price, abs=3)


@pytest.mark.parametrize("count", [0, 3, 20])
def test_a_number_of_probes_is_obeyed(count):
    study = Study(standard(3), stopping={"probes": count}, seed=0)
    assert study.run(plane).status == "converged"
    assert sum(run.probe for run in study.runs) == count


@pytest.mark.parametrize("chance", [0, 1, 99, "high"])
def test_a_chance_that_cannot_be_had_is_refused(chance):
    with pytest.raises(InputError, match="detection"):
        Study(standard(2), stopping={"detection": chance})


def second_mode(x, distance):
    return distance - x[:, 5:].sum(axis=1) / 3**0.5


@pytest.mark.long
@pytest.mark.parametrize(
    "told",
    [
        lambda g, other: np.where(other <= 0, -np.inf, g),
        pytest.param(lambda g, other: np.minimum(g, 30 * other), marks=pytest.mark.long),
    ],
    ids=["collapse", "minimum"],
)
def test_a_silent_mode_in_eight_inputs_is_found(told):
    result = Study(standard(8), seed=0, batch_size=3, max_evaluations=250).run(
        lambda x: told(plane(x), second_mode(x, 3))
    )
    assert result.status == "converged"
    assert result.pf == pytest.approx(2.698e-3, rel=0.15)


def test_a_far_collapse_is_bounded_and_left():
    study = Study(standard(8), seed=0, stopping={"detection": 0.99})
    result = study.run(lambda x: np.where(second_mode(x, 4.6) <= 0, -np.inf, plane(x)))
    assert any(run.collapsed for run in study.runs)
    assert result.status == "converged"
    assert result.pf == pytest.approx(1.352e-3, rel=0.05)
    assert result.n_evaluations < 80


def test_a_far_probe_does_not_bend_the_fit():
    rng = np.random.default_rng(0)
    u = np.vstack([rng.standard_normal((20, 4)), np.full((1, 4), 4.0)])
    y = np.append(plane(u[:-1]), 500.0)
    runs = tuple(Run(n, (), probe=n == 20) for n in range(21))
    censored = CensoredRegression(REGISTRY.create("surrogate", "pce"), recognise=False)
    fit = censored.fit(TrainingData(standard(4), u, y, runs), rng)
    assert fit.predict(u[:-1]) == pytest.approx(y[:-1])


def test_a_fit_is_not_believed_until_it_has_made_forecasts():
    def step(runs, pf):
        return Iteration(runs, 0, pf, 0.01, *[(0.99 * pf, 1.01 * pf)] * 3)

    stopping = REGISTRY.create("stopping", "interval")
    assert stopping.is_met([step(20, 0.1), step(24, 0.101)])
    assert not stopping.is_met([step(20, 0.1), step(21, 0.101)])  # no forecast has been tested


def test_a_median_that_is_said_to_fail_is_run():
    study = Study(standard(3), seed=0)
    assert study.run(lambda x: -1 - x[:, 0]).pf == pytest.approx(special.ndtr(1), rel=0.02)
    assert any(run.probe and not any(run.u) for run in study.runs)


def dimpled(x):
    """A plane, and an island that holds about a quarter of Pf."""
    wave = 1.8 + 2 * np.sin(0.9 * x[:, 0] - 1) * np.sin(1.6 * x[:, 1] + 0.5)
    return np.minimum(2.2 - x[:, 0], wave)


def coverage_of(g, u):
    """A fit that knows only the plane. All runs are probes, with that plane as their forecast."""
    state = LimitState((fitted("pce", lambda x: 2.2 - x[:, 0], standard(2))[0],), 2)
    runs = [
        Run(n, (*point,), u=(*point,), y=(y,), predicted=(forecast,), spread=(0.01,), probe=True)
        for n, (point, y, forecast) in enumerate(zip(u, g(u), state.predict(u), strict=True))
    ]
    return Coverage(state, special.ndtr(-2.2), runs)


@pytest.mark.parametrize("seed", range(5))
def test_an_island_is_suspected_from_its_safe_shores(seed):
    u = np.random.default_rng(seed).uniform(-3, 3, (80, 2))
    u = u[dimpled(u) > 0.1]
    islands = Islands(coverage_of(dimpled, u))
    assert islands.want_runs(made=0)
    assert dimpled(islands.probes(u[:0], 3)).min() < 0.15
    of_a_plane = Islands(coverage_of(lambda x: 2.2 - x[:, 0], u))
    assert of_a_plane.added == of_a_plane.removed == 0


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_study_finds_islands(seed):
    x = np.random.default_rng(0).standard_normal((4_000_000, 2))
    result = Study(standard(2), seed=seed, batch_size=2, max_evaluations=200).run(dimpled)
    assert result.pf == pytest.approx((dimpled(x) <= 0).mean(), rel=0.1)


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 18000])  # the second once converged 30 % high
def test_safe_stripes_are_found_among_failures(seed):
    def g(x):
        """RP55 of the Black-Box Reliability Challenge."""
        d = np.abs(x[:, 0] - x[:, 1])
        return np.minimum(0.2 + 0.6 * d**4 - d / 2**0.5, 5 / 2**0.5 - 2.2 - d)

    pf = (g(np.random.default_rng(0).uniform(-1, 1, (10**6, 2))) <= 0).mean()
    inputs = Inputs({"a": Uniform(-1, 1), "b": Uniform(-1, 1)})
    result = Study(inputs, seed=seed, max_evaluations=300).run(g)
    assert result.pf == pytest.approx(pf, rel=0.15)
    assert result.interval[0] < pf < result.interval[1]


def test_corners_that_share_their_value_are_no_sentinel():
    inside = np.random.default_rng(0).uniform(-2, 2, (30, 2))
    u = np.vstack([inside, [[-3.3, 3.3], [-3.3, -3.3]]])
    data = TrainingData(standard(2), u, 1.5 - u[:, 0] + 0.02 * u[:, 1] ** 2)
    surrogate = CensoredRegression(REGISTRY.create("surrogate", "pck"))
    assert not surrogate.fit(data, np.random.default_rng(0)).is_censored


def test_probes_end_at_their_cap_however_many_have_missed():
    u = np.random.default_rng(0).uniform(-3, 1, (70, 5))
    state = LimitState((fitted("pce", plane, standard(5))[0],), 5)
    runs = [
        Run(n, (*x,), u=(*x,), y=(8.0,), predicted=(20.0,), spread=(0.01,), probe=True)
        for n, x in enumerate(u)
    ]
    search = SimpleNamespace(limit_state=state, pf=special.ndtr(-3), runs=runs, checks=runs)
    search.pending, search.candidates, search.rng = u[:0], u[:0], np.random.default_rng(0)
    assert len(next_probes(search, 0.9, None)) == 0


@pytest.mark.parametrize(("value", "surprises"), [(0.05, 1), (1.5, 0), (-0.05, 1)])
def test_a_probe_that_all_but_fails_is_a_surprise(value, surprises):
    u = np.array([[0.0, 0.0], [0.0, 2.5], [0.0, -2.5]])
    seen = coverage_of(lambda x: np.array([2.2, value, 2.2]), u)
    assert len(seen.surprises) == surprises
    assert len(seen.safe) == 3 - surprises


@pytest.mark.long
def test_a_probe_that_fails_by_a_known_mode_starts_the_count_again():
    problem = draw("runaway", 12000)
    result = Study(problem.inputs, seed=12000, max_evaluations=300).run(problem.g)
    assert result.pf == pytest.approx(problem.pf, rel=0.15)


@pytest.mark.long
def test_probes_far_below_their_forecasts_lead_to_their_mode():
    """The second check holds 28 % of Pf. The signs of the probes alone put it below 5 %."""
    problem = draw("rare", 12011)
    result = Study(problem.inputs, seed=12011, max_evaluations=300).run(problem.g)
    assert result.pf == pytest.approx(problem.pf, rel=0.1)


@pytest.mark.long
def test_the_far_side_of_a_resonance_is_found_on_any_scale():
    """A logarithmic scale fits the near side, and would call all beyond it a failure."""
    problem = draw("band", 15012)
    result = Study(problem.inputs, seed=15012, max_evaluations=300).run(problem.g)
    assert result.pf == pytest.approx(problem.pf, rel=0.15)
