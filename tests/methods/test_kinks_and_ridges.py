import numpy as np
import pytest
from helpers import REGISTRY, standard
from scipy import stats

from abpce import Study
from abpce_core import Inputs, Lognormal, Normal, Pool, TrainingData
from abpce_methods._surrogates.kriging import trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood
from abpce_methods._surrogates.pieces import newton
from abpce_methods._surrogates.shared.variables import Variables
from abpce_methods._surrogates.vector import elementary
from abpce_problems import PROBLEMS
from problems.analytic import ANALYTIC_PROBLEMS
from problems.hard import HARD_PROBLEMS


def fit(inputs, g, runs, seed=0):
    """The fit to scattered runs, and its root-mean-square error at others, over g's deviation."""
    rng = np.random.default_rng(seed)
    u, new = (rng.standard_normal((n, inputs.dimension)) for n in (runs, 500))
    y, truth = g(inputs.to_physical(u)), g(inputs.to_physical(new))
    ensemble = REGISTRY.create("surrogate", "pck").fit(TrainingData(inputs, u, y), rng)
    return ensemble, np.sqrt(np.mean((ensemble.predict(new) - truth) ** 2)) / truth.std()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("sign", "word"), [(1, "least"), (-1, "greatest")])
def test_oblique_planes_are_told_apart(sign, word, seed):
    slopes = np.random.default_rng(seed).standard_normal((5, 3))
    ensemble, error = fit(standard(5), lambda x: sign * (2 - x @ slopes).min(axis=1), 120, seed)
    assert f"{word} of" in ensemble.remark
    assert error < 0.05


@pytest.mark.parametrize("sign", [1, -1])
def test_pieces_classify_a_pool_as_their_replicates_do(sign):
    rng = np.random.default_rng(0)
    slopes = rng.standard_normal((8, 3))
    ensemble, _ = fit(standard(8), lambda x: sign * (np.exp(1 - x @ slopes / 4).min(1) - 2), 120)
    pool, weights = Pool(rng.standard_normal((8, 3000))), rng.random(3000)
    tally, fails = ensemble.tally(pool, weights), ensemble.replicates(pool.points()) <= 0
    assert "kinks" in ensemble.remark
    assert tally.best == pytest.approx(ensemble.predict(pool.points()))
    assert (tally.votes == fails.sum(axis=1)).all()
    assert tally.replicate_mass == pytest.approx(weights @ fails)


def test_a_smooth_model_is_not_called_kinked():
    ensemble, _ = fit(PROBLEMS["truss"].inputs, PROBLEMS["truss"].g, 80)
    assert "kinks" not in getattr(ensemble, "remark", "")


def test_a_bend_along_one_oblique_direction_of_many():
    along, across = np.linalg.qr(np.random.default_rng(5).standard_normal((25, 2)))[0].T
    assert fit(standard(25), lambda x: 3 - x @ along - 0.3 * (x @ across) ** 2, 130)[1] < 0.02


def test_products_of_normal_inputs_and_sums_of_lognormal_ones():
    normal = Inputs({f"x{n}": Normal(10, 1.5) for n in range(8)})
    assert (
        fit(normal, lambda x: 3 - np.prod((x / 10) ** np.linspace(-2, 2, 8), axis=1), 30)[1] < 0.02
    )
    lognormal = Inputs({f"x{n}": Lognormal(1, 0.4) for n in range(20)})
    assert fit(lognormal, lambda x: 30 - x @ np.linspace(0.5, 1.5, 20), 36)[1] < 0.02


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_gradient_of_the_likelihood(gaussian):
    inputs, rng = Inputs({name: Lognormal(1, 0.3) for name in "abc"}), np.random.default_rng(0)
    u = rng.standard_normal((25, 3))
    y = 4 - inputs.to_physical(u).prod(axis=1) + np.sin(u[:, 0])
    likelihood = Likelihood(
        gaussian, trends.power_law(Variables(inputs), u, y), TrainingData(inputs, u, y), True
    )
    logs = np.array([0.3, 0.8, 0.5, -5, 1, -1, 0.7])
    steps = 1e-5 * np.eye(len(logs))
    slopes = [(likelihood.cost(logs + s)[0] - likelihood.cost(logs - s)[0]) / 2e-5 for s in steps]
    np.testing.assert_allclose(likelihood.cost(logs)[1], slopes, rtol=1e-3, atol=1e-4)


def test_elementary_functions():
    x = np.append(np.linspace(-49, 49, 999), [1e-12, -1e-300])
    np.testing.assert_allclose([*map(elementary.expm1, x)], np.expm1(x), rtol=1e-13)
    np.testing.assert_allclose([*map(elementary.cosine, x)], np.cos(2 * np.pi * x), atol=2e-10)


def test_the_newton_step_against_plain_numpy():
    rng = np.random.default_rng(0)
    terms, chosen, weights = (
        rng.standard_normal((5, 30)),
        np.array([[0, 1, 2], [0, 3, 4]]),
        rng.random((2, 3)),
    )
    values, noise = np.einsum("kf,kfn->kn", weights, terms[chosen]), np.full(30, 2.0)
    y = values.min(axis=0) + 0.3 * rng.standard_normal(30)
    np.testing.assert_allclose(newton.evaluate(terms, chosen, weights), values)

    def log_likelihood(values):
        z = (values - y) / noise
        return np.log((stats.norm.pdf(z) * stats.norm.cdf(z[::-1])).sum(axis=0))

    _, precisions, pulls = newton.sites(values, y, noise)
    slopes = (log_likelihood(values + np.array([[1e-6], [0]])) - log_likelihood(values)) / 1e-6
    np.testing.assert_allclose(pulls[0], slopes, atol=1e-3)
    steps, _, leverages = newton.solve(
        terms, chosen, (precisions, pulls, noise), weights, np.full((2, 3), 4.0)
    )
    rows = terms[chosen[1]]
    covariance = np.linalg.inv(rows * precisions[1] @ rows.T + np.eye(3) / 4)
    np.testing.assert_allclose(steps[1], covariance @ (rows @ pulls[1] - weights[1] / 4), atol=2e-3)
    np.testing.assert_allclose(
        leverages[1], precisions[1] * np.diag(rows.T @ covariance @ rows), atol=2e-3
    )


@pytest.mark.long
@pytest.mark.parametrize(
    "problem",
    [
        ANALYTIC_PROBLEMS["two-sided"],
        pytest.param(HARD_PROBLEMS["worst-member"], marks=pytest.mark.long),
        pytest.param(HARD_PROBLEMS["storey-drifts"], marks=pytest.mark.long),
    ],
)
def test_the_default_finishes_on_kinks_and_says_what_it_used(problem):
    result = Study(problem.inputs, seed=0, max_evaluations=400).run(problem.g)
    assert result.status == "converged"
    assert result.pf == pytest.approx(problem.pf, rel=0.15)
    assert "smooth pieces" in result.message


def test_the_papers_method_by_name():
    truss = PROBLEMS["truss"]
    by_name = Study(
        truss.inputs, method="paper", surrogate={"max_interaction": 2}, batch_size=3, seed=0
    )
    by_settings = Study(truss.inputs, **truss.paper_settings, seed=0)
    for _ in range(3):
        np.testing.assert_array_equal(x := by_name.ask(), by_settings.ask())
        for study in (by_name, by_settings):
            study.tell(x, truss.g(x))
