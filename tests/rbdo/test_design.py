import pickle
import shutil

import numpy as np
import pytest
from helpers import ROOT
from scipy import optimize, special

import abpce
from abpce_core import InputError, Inputs, Normal
from abpce_rbdo import DesignStudy, ReliabilityConstraint, minimize
from abpce_solvers import run
from problems.design import DESIGN_PROBLEMS, STANDARD_DESIGN_PROBLEMS, true_beta

LINEAR = DESIGN_PROBLEMS["linear"][0]


def without(problem, *keys):
    return {key: value for key, value in problem.items() if key not in keys}


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("linear", "abpce"),
        ("youn-choi", "abpce"),
        pytest.param("column", "pck", marks=pytest.mark.long),
        pytest.param("column", "abpce", marks=pytest.mark.long),
    ],
)
def test_known_optima(name, method):
    (problem, least), seen = DESIGN_PROBLEMS[name], []
    watched = {**problem, "limit_state": lambda x: seen.append(x) or problem["limit_state"](x)}
    optimum = minimize(**watched, method=method, seed=0)
    assert optimum.status == "converged"
    assert optimum.cost == pytest.approx(least, rel=0.005)
    assert true_beta(problem, optimum.design, 10**6) > problem["beta"] - 0.05
    low, high = np.transpose(list(optimum.ranges.values()))
    assert ((low <= np.vstack(seen)) & (np.vstack(seen) <= high)).all()


@pytest.mark.parametrize("seed", range(3))
def test_runs_on_an_exact_fit_do_not_pass_for_collapses(seed):
    optimum = minimize(**LINEAR, seed=seed, max_evaluations=25)
    assert optimum.status == "converged"
    assert optimum.cost == pytest.approx(50 + 3 * 26**0.5, abs=0.001)


def test_each_limit_state_has_its_own_target():
    optimum = minimize(
        cost=lambda d: d["a"] + d["b"],
        limit_state=lambda x: x[:, :2] - x[:, 2:],
        inputs=lambda d: Inputs({"a": d["a"], "b": d["b"], "load": Normal(0, 1)}),
        bounds={"a": (0, 8), "b": (0, 8)},
        pf=special.ndtr([-2, -5]),
        seed=0,
    )
    assert optimum.design == pytest.approx({"a": 2, "b": 5}, abs=0.01)
    assert optimum.beta == pytest.approx([2, 5], abs=0.01)


@pytest.mark.long
def test_a_second_failure_region_counts():
    def inputs(d):
        return Inputs({"limit": d["limit"], **{f"u{i}": Normal(0, 1) for i in range(3)}})

    def g(x):
        return x[:, 0] - x[:, 1] ** 2 - x[:, 2] ** 2

    optimum = minimize(lambda d: d["limit"], g, inputs, {"limit": (5, 25)}, beta=3, seed=0)
    assert -special.ndtri(np.exp(-optimum.design["limit"] / 2)) == pytest.approx(3, abs=0.03)


@pytest.mark.parametrize("upper", [60, 20])
def test_an_unreachable_target_gives_the_best_beta(upper):
    optimum = minimize(**{**LINEAR, "bounds": {"d": (upper - 5, upper)}}, seed=0)
    assert optimum.status == "infeasible"
    assert optimum.design["d"] == pytest.approx(upper)
    assert optimum.beta == pytest.approx((upper - 50) / 26**0.5, abs=0.02)


def test_the_limit_state_in_the_way_is_named():
    optimum = minimize(
        cost=lambda d: d["a"] + d["b"],
        limit_state=lambda x: x[:, :2] - x[:, 2:],
        inputs=lambda d: Inputs({"a": d["a"], "b": d["b"], "load": Normal(0, 1)}),
        bounds={"a": (0, 8), "b": (0, 2)},
        beta=3,
        seed=0,
    )
    assert optimum.status == "infeasible"
    assert "In the way is output 2, with beta 2.00" in optimum.message
    assert "output 1" not in optimum.message


def test_prices_and_active_limit_states():
    optimum = minimize(
        cost=lambda d: 7 * d["a"] + d["b"] ** 2,
        limit_state=lambda x: x[:, [0, 1, 0]] - x[:, 2:] + [0, 0, 3],
        inputs=lambda d: Inputs({"a": d["a"], "b": d["b"], "load": Normal(0, 2)}),
        bounds={"a": (0, 9), "b": (0, 9)},
        beta=3,
        seed=0,
    )
    states = optimum.limit_states
    assert [state["active"] for state in states] == [True, True, False]
    assert [state["price"] for state in states] == pytest.approx([14, 24, 0], rel=0.03)
    for state, beta in zip(states, [3, 3, 4.5], strict=True):
        assert state["interval"][0] < beta < state["interval"][1]


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        "wavy",
        *(pytest.param(n, marks=pytest.mark.long) for n in ("welded-beam", "bracket", "girder")),
    ],
)
def test_standard_problems(name):
    problem, least = STANDARD_DESIGN_PROBLEMS[name]
    optimum = minimize(**problem, seed=0, max_evaluations=120)
    assert optimum.status == "converged"
    assert "noise" not in optimum.message  # though its runs crowd into a speck of the bounds
    assert optimum.cost == pytest.approx(least, rel=0.01)
    assert true_beta(problem, optimum.design, 10**6) > problem["beta"] - 0.05


@pytest.mark.long
def test_a_design_between_two_failure_regions():
    """Both tails count, and the cost pushes towards one."""
    optimum = minimize(
        cost=lambda d: d["gap"] + 0.5 * d["centre"],
        limit_state=lambda gap, x: gap**2 - x**2,
        inputs=lambda d: Inputs({"gap": d["gap"], "x": Normal(d["centre"], 1)}),
        bounds={"gap": (1, 6), "centre": (-2, 2)},
        beta=2.5,
        seed=0,
    )

    def gap(centre):
        def excess(gap):
            return special.ndtr([centre - gap, -centre - gap]).sum() - special.ndtr(-2.5)

        return optimize.brentq(excess, 1, 9)

    least = optimize.minimize_scalar(lambda centre: gap(centre) + 0.5 * centre, (-1, 0)).fun
    assert optimum.status == "converged"
    assert optimum.cost == pytest.approx(least, rel=0.01)


@pytest.mark.long
def test_batches_failed_runs_and_resuming(tmp_path):
    def g(x):
        by_accident = (x[:, 1] * 1e6).astype(int) % 5 == 0
        return np.where(by_accident, np.nan, x[:, 0] - x[:, 1])

    settings = {**without(LINEAR, "limit_state"), "batch_size": 3}
    whole = DesignStudy(**settings, seed=1)
    DesignStudy(**settings, seed=1, path=tmp_path / "store")
    while not whole.done:
        reopened = DesignStudy(**settings, path=tmp_path / "store")
        np.testing.assert_array_equal(x := reopened.ask(), whole.ask())
        for study in (whole, reopened):
            study.tell(x, g(x))
    optimum = reopened.result()
    assert (optimum.status, optimum.n_failed > 0) == ("converged", True)
    assert optimum.cost == pytest.approx(65.297, abs=0.03)
    with pytest.raises(InputError, match="other inputs"):
        DesignStudy(**{**settings, "bounds": {"d": (60, 80)}}, path=tmp_path / "store")


def test_no_design_is_vouched_for_while_a_likely_region_has_no_value():
    def g(x):
        return np.where(x[:, 1] < 45, np.nan, x[:, 0] - x[:, 1])

    assert minimize(**{**LINEAR, "limit_state": g}, seed=1).status == "solver_failing"


def test_the_parallel_driver_runs_a_design_study():
    study = DesignStudy(**without(LINEAR, "limit_state"), seed=0)
    assert run(study, LINEAR["limit_state"], workers=2).cost == pytest.approx(65.297, abs=0.03)


def test_a_failing_model_and_a_small_budget():
    failing = minimize(**{**LINEAR, "limit_state": lambda x: np.nan * x[:, 0]}, seed=0)
    assert (failing.status, failing.design) == ("solver_failing", {})
    assert minimize(**LINEAR, max_evaluations=13, seed=0).status == "budget_exhausted"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"bounds": {"d": (70, 60)}}, "bounds of 'd'"),
        ({"pf": 0.01}, "either beta or pf"),
        ({"beta": [3, 3]}, "2 targets for 1 limit states"),
        ({"beta": "high"}, "must be a beta"),
        ({"sed": 1}, "Did you mean 'seed'"),
        ({"constraints": [lambda d: d["d"] > 61]}, "must give numbers"),
        ({"inputs": lambda d: Inputs({"R": Normal(d["d"] - 60, cov=0.1)})}, "At the design"),
    ],
)
def test_bad_problems_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        minimize(**{**LINEAR, **change})


@pytest.mark.long
@pytest.mark.parametrize("optimiser", ["SLSQP", "COBYLA"])
def test_the_constraint_drops_into_scipy(optimiser):
    problem, least = DESIGN_PROBLEMS["youn-choi"]
    reliability = ReliabilityConstraint(**without(problem, "cost"), seed=0)
    found = optimize.minimize(
        np.sum,
        [5.0, 5.0],
        method=optimiser,
        bounds=[(0, 10)] * 2,
        constraints=reliability.for_scipy(),
    )
    assert found.fun == pytest.approx(least, rel=0.005)
    assert reliability.n_evaluations < 80


def saturating(x):
    return np.tanh(x[:, 0] / 40) - np.tanh(x[:, 1] / 40)


def around(d):
    return LINEAR["inputs"](d)


def test_the_constraint_is_repeatable_smooth_and_reuses_runs():
    reliability = ReliabilityConstraint(saturating, around, LINEAR["bounds"], beta=3, seed=0)
    first, runs = reliability([65.0]), reliability.n_evaluations
    low, high = reliability.beta_bounds({"d": 65.0})[0]
    assert low <= first[0] <= high
    assert first[0] == pytest.approx(15 / 26**0.5, abs=0.02)
    for step in (1e-8, 1e-3):
        assert (reliability([65 + step]) - first) / step == pytest.approx(26**-0.5, rel=0.05)
    assert reliability.gradient([65.0]) == pytest.approx(np.array([[26**-0.5]]), rel=0.05)
    assert reliability.n_evaluations == runs
    reliability([66.0])
    reliability([61.0])
    assert reliability([65.0]) == first == pickle.loads(pickle.dumps(reliability))([65.0])
    assert reliability.n_evaluations < 1.5 * runs


@pytest.mark.long
@pytest.mark.parametrize(
    "g",
    [
        lambda R, S: R - S if R > S else -np.inf,
        lambda R, S: R - S if R > S else -9999,
        lambda R, S: R - S + 10 if R > S else -np.inf,
    ],
)
def test_runs_that_collapse(g):
    optimum = minimize(**{**LINEAR, "limit_state": g}, seed=0)
    assert optimum.status == "converged"
    assert (optimum.cost - 50) / 26**0.5 == pytest.approx(3, abs=0.05)


def test_runs_without_a_value_at_the_design_are_doubt():
    optimum = minimize(**{**LINEAR, "limit_state": lambda R, S: R - S if S < 60 else None}, seed=0)
    assert optimum.status == "solver_failing"


@pytest.mark.parametrize(
    "loads",
    [
        {"S": abpce.Discrete([40, 50, 52], [0.9, 0.08, 0.02])},
        {"V": Normal(0, 1), "S": abpce.Conditional(lambda V: Normal(50 + V, 1))},
        {"S": abpce.RandomField(Normal(50, 2), [0, 1, 2], length=5)},
    ],
    ids=["discrete", "conditional", "field"],
)
@pytest.mark.long
def test_inputs_of_every_kind(loads):
    problem = {
        **LINEAR,
        "inputs": lambda d: Inputs({"R": Normal(d["d"], 1), **loads}),
        "limit_state": lambda x: x[:, 0] - x[:, -1],
        "bounds": {"d": (50, 60)},
    }
    optimum = minimize(**problem, seed=0)
    assert optimum.status == "converged"
    assert true_beta(problem, optimum.design, 300_000) == pytest.approx(3, abs=0.06)


def test_a_limit_state_without_scatter():
    optimum = minimize(
        cost=lambda d: d["a"] + 3 * d["b"],
        limit_state=lambda a, b, S: [a + b - S, b - 2 * a],
        inputs=lambda d: Inputs({**d, "S": Normal(3, 1)}),
        bounds={"a": (0, 10), "b": (0, 10)},
        beta=3,
        seed=1,
    )
    assert optimum.status == "converged"
    assert optimum.design == pytest.approx({"a": 2, "b": 4}, abs=0.01)
    assert optimum.design["b"] >= 2 * optimum.design["a"]


@pytest.mark.long
def test_an_island_of_cheaper_designs_is_found():
    def g(x, y):
        return (
            np.exp(-((x - 8) ** 2 + (y - 1) ** 2) / 1.5)
            + np.exp(-((x - 3) ** 2 + (y - 7) ** 2) / 8)
            - 0.5
        )

    def inputs(d):
        return Inputs({name: Normal(mean, 0.1) for name, mean in d.items()})

    bounds = {"x": (0, 10), "y": (0, 10)}
    optimum = minimize(lambda d: d["y"] + 0.1 * d["x"], g, inputs, bounds, beta=2, seed=3)
    assert optimum.cost == pytest.approx(0.98, abs=0.02)


@pytest.mark.long
def test_a_pending_rival_is_not_replaced_by_a_blind_run():
    problem = STANDARD_DESIGN_PROBLEMS["wavy"][0]
    study = DesignStudy(**without(problem, "limit_state"), seed=0, max_evaluations=45)
    x = study.ask()
    initial = len(x)
    while len(x):
        study.tell(x, problem["limit_state"](x))
        x = np.vstack([study.ask(1), study.ask(1)])
    u = np.array([run.u for run in study.runs])
    for row, each in enumerate(study.runs[initial:], initial):
        looks_for_noise = np.linalg.norm(u[:row] - each.u, axis=1).min() < 0.4
        assert each.predicted or looks_for_noise


@pytest.mark.long
def test_a_search_of_format_1_goes_on(tmp_path):
    problem, least = DESIGN_PROBLEMS["youn-choi"]
    study = DesignStudy(
        cost=lambda d: d["a"] + d["b"],
        inputs=lambda d: Inputs({name: Normal(mean, 0.3) for name, mean in d.items()}),
        bounds={"a": (0, 10), "b": (0, 10)},
        beta=3,
        path=shutil.copy(ROOT / "tests" / "fixtures" / "format1" / "design.abpce", tmp_path),
    )
    assert (len(study.runs), len(study.pending)) == (15, 1)
    optimum = study.run(lambda x: problem["limit_state"](x)[:, :2])
    assert optimum.cost == pytest.approx(least, rel=0.005)
    assert optimum.history[0]["n_evaluations"] == 12
