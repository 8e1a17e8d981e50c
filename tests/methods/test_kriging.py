import numpy as np
import pytest
from helpers import REGISTRY, curved, fitted, standard
from scipy import integrate, special, stats
from scipy.spatial.distance import pdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from abpce import Study
from abpce_core import Inputs, Iteration, Lognormal, TrainingData
from abpce_core._conformance.learning import _search
from abpce_problems import PROBLEMS


def wavy(x):
    return np.sin(1.5 * x[:, 0]) + 0.2 * np.cos(0.5 * x[:, 1])


@pytest.mark.parametrize(("kernel", "nu"), [("matern52", 2.5), ("gaussian", np.inf)])
def test_draws_have_the_posterior_of_scikit_learn(kernel, nu):
    options = {"name": "kriging", "kernel": kernel, "replicates": 2000}
    ensemble, design = fitted(options, wavy, standard(2), size=14)
    model, variance = ensemble.model, ensemble.deviation**2
    # A huge constant kernel stands for the unknown constant trend.
    covariance = variance * kernels.Matern(model.lengths, nu=nu) + 1e5 * variance
    reference = GaussianProcessRegressor(covariance, alpha=variance * model.nugget, optimizer=None)
    u = np.random.default_rng(1).standard_normal((25, 2))
    mean, expected = reference.fit(design.u, design.y).predict(u, return_cov=True)
    std, draws = np.sqrt(np.diag(expected)), ensemble.replicates(u)
    assert model.lengths[1] > 2 * model.lengths[0]
    np.testing.assert_allclose(ensemble.predict(u), mean, atol=1e-3)
    np.testing.assert_allclose(draws.std(axis=1), std, rtol=0.03)
    assert np.abs(np.corrcoef(draws) - expected / np.outer(std, std)).mean() < 0.1


@pytest.mark.parametrize("kernel", ["matern52", "gaussian"])
def test_points_crowded_on_the_limit_state(kernel):
    rng = np.random.default_rng(0)
    along = np.repeat(rng.standard_normal(10), 10) + 1e-7 * rng.standard_normal(100)
    u = np.vstack(
        [2 * rng.standard_normal((20, 2)), np.column_stack([2.5 + 0.4 * np.sin(along), along])]
    )
    surrogate = REGISTRY.create("surrogate", {"name": "pck", "kernel": kernel})
    ensemble = surrogate.fit(TrainingData(standard(2), u, curved(u)), rng)
    np.testing.assert_allclose(ensemble.replicates(u[20:] + 1e-3), 0, atol=0.005)


def test_a_limit_minus_a_product_is_fitted_on_a_logarithmic_scale():
    inputs = Inputs({name: Lognormal(1, 0.3) for name in "abcde"})
    u = np.random.default_rng(1).standard_normal((200, 5))
    errors = []
    for warp in (True, False):
        ensemble, _ = fitted(
            {"name": "pck", "warp": warp}, lambda x: 4 - x.prod(axis=1), inputs, 20
        )
        errors.append(np.abs(ensemble.predict(u) - 4 + inputs.to_physical(u).prod(axis=1)).mean())
        best, radius = ensemble.screen(u)
        assert (np.abs(ensemble.replicates(u).T - best) <= radius).all()
    assert errors[0] < errors[1] / 10


def test_u_and_eff_follow_their_definitions():
    search = _search()
    spread = search.replicates.std(axis=1)
    scores = {name: REGISTRY.create("learning", name).score(search) for name in ("u", "eff")}
    np.testing.assert_allclose(scores["u"], -np.abs(search.best) / spread)
    for mean, s, score in zip(search.best[:5], spread, scores["eff"], strict=False):
        g = np.linspace(-2 * s, 2 * s, 2001)
        expected = integrate.trapezoid((2 * s - np.abs(g)) * stats.norm.pdf(g, mean, s), g)
        assert score == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("learning", ["u", "eff", "variance"])
def test_batches_keep_away_from_pending_points(learning):
    problem = PROBLEMS["four-branch"]
    study = Study(problem.inputs, method="pck", learning=learning, initial={"size": 30}, seed=0)
    x = study.ask()
    study.tell(x, problem.g(x))
    assert pdist(np.vstack([study.ask(1), study.ask(1), study.ask(2)])).min() > 0.5


def test_beta_stability():
    def history(*betas):
        return [Iteration(0, 0, special.ndtr(-beta), 0, *[(0, 1)] * 3) for beta in betas]

    is_met = REGISTRY.create("stopping", "beta_stability").is_met
    assert is_met(history(2.5, 3, 3.01, 3, 3.01))
    assert not is_met(history(2.5, 3, 3.01, 3))
    assert not is_met(history(3, 3, 3))


@pytest.mark.long
@pytest.mark.parametrize(("method", "name"), [("pck", "rp53"), ("pck", "rp57"), ("akmcs", "rp53")])
def test_limit_states_that_no_polynomial_follows(method, name):
    problem = PROBLEMS[name]
    result = Study(problem.inputs, method=method, seed=0).run(problem.g)
    assert result.status == "converged"
    assert result.pf == pytest.approx(problem.pf, rel=0.15)
