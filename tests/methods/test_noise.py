import re
import shutil
import sys

import numpy as np
import pytest
from helpers import ROOT, curved, standard
from scipy import special, stats

from abpce import Inputs, Normal, Study, minimize
from abpce_core import read_store
from abpce_methods._noise.pairs import Pairs
from abpce_methods._noise.rounding import steps_of
from abpce_methods._noise.scatter import Scatter
from problems.noisy import NOISY


@pytest.mark.parametrize("seed", range(20))
def test_a_step_is_found_whatever_was_subtracted(seed):
    rng = np.random.default_rng(seed)
    step, limit = rng.choice([0.001, 0.01, 0.05, 0.25]), rng.uniform(1, 2)
    smooth = limit + rng.normal(0, 30 * step, 14)
    steps = steps_of(np.round(smooth / step) * step - limit)
    assert steps.size == pytest.approx(step)
    assert steps.threshold + limit == pytest.approx((np.floor(limit / step) + 0.5) * step)
    assert steps_of(smooth - limit) is None
    assert steps_of(smooth.astype(np.float32).astype(float) - limit) is None


def test_significant_digits_at_a_power_of_ten_have_the_safe_sides_step():
    factors = np.array([float(f"{x:.3g}") for x in np.random.default_rng(0).uniform(0.9, 1.2, 30)])
    assert steps_of(factors - 1).threshold == pytest.approx(0.005)


@pytest.mark.parametrize(("on_the_limit", "threshold"), [(0.0, 0.05), (2e-16, -0.05)])
def test_a_step_on_the_limit_fails_as_it_was_told(on_the_limit, threshold):
    y = np.array([-0.3, -0.1, on_the_limit, 0.1, 0.2, 0.5, 0.9, -999.123])
    assert steps_of(y).threshold == pytest.approx(threshold)


def test_a_skewed_scatter_is_followed_into_its_tail():
    rng = np.random.default_rng(0)
    g, errors = rng.normal(0, 3, 600), np.euler_gamma - rng.gumbel(size=600)
    scatter = Scatter(g + errors, g, np.tile(g[:, None], 100), 0.0, rng)
    found = scatter.errors(np.zeros(1), np.array([-3.0]), slice(None))[0]
    true = np.euler_gamma + np.log(-special.log_ndtr(3.0))
    assert found[1:].min() < true < found[1:].max() < 0.8 * true + 1
    assert scatter.std == pytest.approx(np.pi / 6**0.5, rel=0.1)


@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_of_a_scatter_hold_every_law_closely(seed):
    rng = np.random.default_rng(seed)
    g, errors = rng.normal(0, 3, 200), np.euler_gamma - rng.gumbel(size=200)
    scatter = Scatter(g + errors * np.exp(g / 10), g, np.tile(g[:, None], 50), 0.0, rng)
    g, z = rng.normal(0, 5, 2000), rng.normal(0, 3, 2000)
    (low, high), laws = scatter.bounds(g, z), scatter.errors(g, z, slice(None))
    assert (low <= laws.min(axis=1) + 1e-12).all()
    assert (high >= laws.max(axis=1) - 1e-12).all()
    assert np.median((high - low) / np.ptp(laws, axis=1)) < 2


def test_a_steep_but_continuous_misfit_is_not_halved_for_ever():
    def misfit(u):
        return 0.01 * np.sin(u[:, 1]) + 0.06 * np.minimum(u[:, 0] + 2, 0)

    rng = np.random.default_rng(0)
    u = np.vstack([rng.uniform(-1, 3, (100, 2)), rng.uniform(-2.8, -2, (12, 2))])
    start = len(u)
    while len(u) < start + 40:
        pairs = Pairs(u, 5 - u[:, 0] + misfit(u), misfit(u), 0.0)
        if len(wanted := pairs.next_run()) == 0:
            break
        u = np.vstack([u, wanted])
    assert not pairs.show_noise
    assert 3 < len(u) - start < 16


@pytest.mark.parametrize(("middle", "is_followed"), [(0.0, True), (0.02, False)])
def test_a_jump_is_followed_across_the_limit_state_only_by_halving(middle, is_followed):
    others = np.column_stack([np.linspace(2, 30, 30), np.zeros(30)])
    u = np.vstack([others, others[0] + 0.002, [[-0.2, 0], [0.2, 0], [middle, 0]]])
    y, misfits = np.append(np.full(31, 9.0), [1, 3, -1]), np.append(np.ones(31), [-1, 2, -1])
    wanted = Pairs(u, y, misfits, 0.0).next_run()
    assert wanted.tolist() == ([[0.1, 0]] if is_followed else [])


@pytest.mark.parametrize(("steepness", "twins"), [(1, 1), (8, 3)])
def test_a_twin_that_is_neither_smooth_nor_discontinuous_calls_for_others(steepness, twins):
    u = np.random.default_rng(0).uniform(-2, 2, (20, 4))
    misfits = np.full(len(u), 0.01)
    while len(wanted := Pairs(u, 5 - u[:, 0] + misfits, misfits, 0.0).next_run()):
        u, misfits = np.vstack([u, wanted]), np.append(misfits, 0.01 * (1 + steepness * 0.003))
    assert len(u) == 20 + twins


@pytest.mark.parametrize("law", [stats.gumbel_l(), stats.logistic(), stats.norm()])
def test_many_runs_show_the_tail_without_bias(law):
    found = []
    for rng in map(np.random.default_rng, range(12)):
        g, errors = rng.normal(0, 3, 600), law.rvs(600, random_state=rng)
        scatter = Scatter(g + errors - law.mean(), g, np.tile(g[:, None], 10), 0.0, rng)
        found.append(scatter.errors(np.zeros(1), np.array([-2.5]), slice(1)))
    assert np.mean(found) == pytest.approx(law.ppf(special.ndtr(-2.5)) - law.mean(), rel=0.06)


def test_the_tail_is_not_thinned_by_a_fit_that_leans_towards_its_runs():
    law, (runs, terms), found = stats.gumbel_l(), (400, 100), []
    for rng in map(np.random.default_rng, range(20)):
        basis = np.linalg.qr(rng.standard_normal((runs, terms)))[0]
        y = basis @ rng.normal(0, 6, terms) + law.rvs(runs, random_state=rng) - law.mean()
        best = basis @ basis.T @ y
        replicates = best[:, None] + basis @ rng.normal(0, law.std(), (terms, 50))
        scatter = Scatter(y, best, replicates, 0.0, rng)
        found.append(scatter.errors(np.zeros(1), np.array([-3.0]), slice(1)))
    assert np.mean(found) == pytest.approx(law.ppf(special.ndtr(-3)) - law.mean(), rel=0.06)


@pytest.mark.long
@pytest.mark.parametrize("name", ["footing-on-a-step", "footing-between-steps"])
def test_a_factor_of_safety_in_steps(name):
    problem = NOISY[name]
    result = Study(problem.inputs, seed=0).run(problem.model(None))
    assert result.status == "converged"
    assert result.pf == pytest.approx(problem.pf, rel=0.12)
    assert (result.noise.step, result.noise.std) == pytest.approx((0.1, 0))
    assert "print more digits" in result.message
    assert "recognised" not in result.message


def random_plane(scatter):
    rng = np.random.default_rng(1)
    return lambda x: 2.5 - x[:, 0] + scatter * rng.standard_normal(len(x))


@pytest.mark.long
def test_scatter_counts_and_the_smooth_model_is_given_too():
    study = Study(standard(2), seed=0, batch_size=4)
    result = study.run(random_plane(0.3))
    assert result.status == "converged"
    assert result.interval[0] < special.ndtr(-2.5 / 1.09**0.5) < result.interval[1]
    assert result.noise.pf_without == pytest.approx(special.ndtr(-2.5), rel=0.25)
    assert result.noise.std == pytest.approx(0.3, rel=0.25)
    assert result.noise.is_random
    assert len({run.x for run in study.runs}) == len(study.runs) - 1
    assert "costs about" in result.message


@pytest.mark.long
def test_a_tolerance_below_the_default_does_not_yield_to_noise():
    settings = {"stopping": {"tolerance": 0.11}, "batch_size": 8, "max_evaluations": 160}
    assert Study(standard(2), seed=0, **settings).run(random_plane(0.3)).status != "converged"


@pytest.mark.long
def test_a_collapse_is_still_a_collapse_among_noise():
    noisy = random_plane(0.1)

    def g(x):
        return np.where(x[:, 1] > 2.5, -999.0, noisy(x))

    result = Study(standard(2), seed=0, batch_size=4, max_evaluations=120).run(g)
    assert "sentinel value" in result.message
    assert result.noise.std == pytest.approx(0.1, rel=0.4)
    assert result.pf == pytest.approx(1 - special.ndtr(2.5) * special.ndtr(2.5 / 1.005), rel=0.15)


@pytest.mark.long
@pytest.mark.parametrize("g", [curved, lambda x: np.minimum(3 - x[:, 0], 3 - np.abs(x[:, 1]))])
def test_a_clean_model_has_no_noise(g):
    assert Study(standard(2), seed=0).run(g).noise is None


@pytest.mark.long
def test_rounded_responses_under_a_formula():
    inputs = Inputs({"load": Normal(10, 1), "strength": Normal(14, 1)})
    study = Study(
        inputs, limit_state=lambda stress, strength: strength - stress, seed=0, batch_size=3
    )
    result = study.run(lambda x: {"stress": np.round(x[:, 0] / 0.25) * 0.25})
    assert result.status == "converged"
    assert result.pf == pytest.approx(special.ndtr(-4 / (2 + 0.25**2 / 12) ** 0.5), rel=0.12)
    assert result.noise.std == pytest.approx(0.25 / 12**0.5, rel=0.4)


@pytest.mark.long
def test_a_design_allows_for_the_steps_of_its_model():
    optimum = minimize(
        lambda d: d["d"],
        lambda x: np.floor(x[:, 0] - x[:, 1]),  # which fails below 1
        lambda d: Inputs({"R": Normal(d["d"], 1), "S": Normal(50, 5)}),
        {"d": (60, 72)},
        beta=3.0,
        seed=0,
    )
    assert optimum.status == "converged"
    assert (optimum.design["d"] - 51) / 26**0.5 == pytest.approx(3, abs=0.05)


@pytest.mark.long
def test_a_design_allows_for_scatter():
    rng, drawn = np.random.default_rng(0), []

    def model(x):
        drawn.extend(errors := 2 * rng.standard_normal(len(x)))
        return x[:, 0] - x[:, 1] + errors

    optimum = minimize(
        lambda d: d["d"],
        model,
        lambda d: Inputs({"R": Normal(d["d"], 1), "S": Normal(50, 5)}),
        {"d": (60, 72)},
        beta=3.0,
        batch_size=3,
        seed=0,
    )
    assert optimum.status == "converged"
    stated = re.search(r"noise: a standard deviation of (\d[.\d]*\d|\d)", optimum.message)
    assert float(stated[1]) == pytest.approx(np.std(drawn), abs=0.1)  # it has two digits
    assert (optimum.design["d"] - 50) / 30**0.5 == pytest.approx(3, abs=0.1)


@pytest.mark.long
def test_a_repeat_is_paired_with_its_pending_run_even_if_rounded():
    study, g = Study(standard(2), seed=0, max_evaluations=40), random_plane(0.3)
    while not study.done:
        x = [[float(f"{value:.4g}") for value in point] for point in study.ask()]
        study.tell(x, g(np.array(x)))
        assert len(study.pending) == 0
    assert study.result().noise is not None


@pytest.mark.long
def test_the_table_of_the_water_network(cli, tmp_path):
    shutil.copytree(ROOT / "examples" / "network", tmp_path, dirs_exist_ok=True)
    cli("tell", "runs.csv")
    shown = cli("status").out
    assert float(shown.split("Pf")[1].split()[0]) == pytest.approx(2.024e-3, rel=0.1)
    assert "steps of 0.01" in shown
    assert "jump" not in shown
    cli("report")
    assert "Step of the rounding" in (tmp_path / "study.html").read_text(encoding="utf-8")


def test_each_run_gets_a_seed_of_its_own_which_is_stored(cli, tmp_path):
    (tmp_path / "study.toml").write_text(
        """
        [study]
        seed = 0
        max_evaluations = 5
        [inputs]
        a = { distribution = "normal", mean = 0, std = 1 }
        [model]
        command = ["python", "-c", "print({{ a }}, {{ run_seed }})"]
        [outputs]
        echo = { column = 2, fails_below = 0 }
        """.replace("python", sys.executable.replace("\\", "/"))
    )
    cli("run", code=3)
    runs = read_store(tmp_path / "study.abpce")[1]
    assert [run.outputs["echo"] for run in runs] == [run.seed for run in runs]
    assert len({run.seed for run in runs}) == 5


def test_a_table_on_a_grid_is_exact_though_its_values_are_whole_numbers():
    study = Study(standard(2), seed=0)
    x = np.array([(a, b) for a in range(-4, 5) for b in (-3, 0, 3)], dtype=float)
    study.tell(x, 3 - x[:, 0] + x[:, 1])
    result = study.result()
    assert result.noise is None
    assert result.pf == pytest.approx(special.ndtr(-3 / 2**0.5), rel=0.15)


@pytest.mark.long
def test_scatter_of_one_step_is_seen_among_rounded_values():
    rng = np.random.default_rng(0)
    result = Study(standard(2), seed=0).run(
        lambda x: (3 - x[:, 0] + rng.normal(0, 0.1, len(x))).round(1)
    )
    assert result.noise.step == pytest.approx(0.1)
    assert result.noise.std == pytest.approx(0.1, rel=0.35)


def stations(x, count):
    angles = np.linspace(0, 0.6, count)
    return 3 - x @ np.array([np.cos(angles), np.sin(angles)])


def by_sampling(model):
    return (model(np.random.default_rng(1).standard_normal((10**6, 2))).min(axis=1) <= 0).mean()


@pytest.mark.long
def test_steps_are_seen_in_a_system_of_many_outputs():
    def model(x):
        return np.floor(5 * stations(x, 20)) / 5

    result = Study(standard(2), system="series", seed=0).run(model)
    assert result.noise.step == pytest.approx(0.2)
    assert result.pf == pytest.approx(by_sampling(model), rel=0.12)


@pytest.mark.long
@pytest.mark.parametrize("draws", [1, 4], ids=["one error for all", "an error for each"])
def test_the_errors_of_outputs_are_as_dependent_as_their_misfits(draws):
    """With one for all, Pf is half of that with one for each."""
    rng = np.random.default_rng(0)

    def model(x):
        return stations(x, 4) + rng.normal(0, 0.7, (len(x), draws))

    study, x = Study(standard(2), system="series", seed=0), 1.5 * rng.standard_normal((200, 2))
    x = np.vstack([x, x[:8]])
    study.tell(x[:200], model(x[:200]))
    with pytest.warns(UserWarning, match="Both are kept"):
        study.tell(x[200:], model(x[200:]))
    assert study.result().pf == pytest.approx(by_sampling(model), rel=0.3)
