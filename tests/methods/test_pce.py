import itertools

import numpy as np
import pytest
import twins
from helpers import curved, fitted, standard
from sklearn.linear_model import lars_path as sklearn_lars_path

from abpce_core import InputError, Pool
from abpce_methods._surrogates.polynomial import bootstrap, lars, sparse_fit
from abpce_methods._surrogates.polynomial.lars import lars_path
from abpce_methods._surrogates.polynomial.truncation import STRIDE, hyperbolic
from abpce_methods.api import LimitState
from abpce_problems import PROBLEMS

TRUSS = PROBLEMS["truss"]


def regression(seed, n=60, terms=30):
    rng = np.random.default_rng(seed)
    psi = rng.standard_normal((terms, n)) * rng.uniform(0.5, 3, (terms, 1)) + 0.3
    psi[0] = 1
    return psi, 0.7 ** np.arange(terms) @ psi + 0.01 * rng.standard_normal(n)


@pytest.mark.parametrize("seed", range(8))
def test_lars_order_is_scikit_learns(seed):
    psi, y = regression(seed)
    x = psi[1:].T - psi[1:].mean(axis=1)
    _, active, path = sklearn_lars_path(x / np.linalg.norm(x, axis=0), y - y.mean(), method="lar")
    # Once a coefficient changes sign, scikit-learn leaves the path of plain LARS.
    crossings = np.flatnonzero((path[:, 1:] * path[:, :-1] < 0).any(axis=0))
    steps = crossings[0] + 1 if len(crossings) else len(active)
    assert steps >= 5
    assert (lars_path(psi, y, 100)[0][1 : steps + 1] - 1).tolist() == list(active[:steps])


@pytest.mark.parametrize("seed", range(3))
def test_leave_one_out_error_is_that_of_brute_force(seed):
    psi, y = regression(seed, n=25, terms=40)
    order, errors = lars_path(psi, y, 100)
    expected = [twins.corrected_loo(psi[order[: k + 1]].T, y) for k in range(len(order))]
    assert len(order) == 23
    np.testing.assert_allclose(errors, expected, rtol=1e-6)


def test_lars_skips_copies_of_a_term():
    psi, y = regression(0, terms=6)
    order, errors = lars_path(np.vstack([psi, 2 * psi]), y, 100)
    assert sorted(order % 6) == list(range(6))
    assert np.isfinite(errors).all()


@pytest.mark.parametrize(("q_norm", "interaction"), [(1, 4), (0.75, 2), (0.5, 3), (0.9, 1)])
def test_truncation_is_that_of_brute_force(q_norm, interaction):
    expected = {
        alpha
        for alpha in itertools.product(range(7), repeat=4)
        if sum(k**q_norm for k in alpha) <= 6**q_norm + 1e-9
        and np.count_nonzero(alpha) <= interaction
    }
    terms = hyperbolic(4, 6, q_norm, interaction, 10_000)
    found = [tuple(sum(f % STRIDE for f in t if f // STRIDE == v) for v in range(4)) for t in terms]
    assert sorted(found) == sorted(expected)


def test_a_basis_too_large_is_refused_before_it_is_built():
    with pytest.raises(InputError, match="Lower the first degree"):
        fitted({"name": "pce", "degree": 10, "q_norm": 1}, curved, standard(100))


def test_the_degree_search_ends_after_two_worse_degrees(monkeypatch):
    errors = iter([0.5, 0.6, 0.2, 0.3, 0.4, 0.01])
    monkeypatch.setattr(sparse_fit, "select_terms", lambda psi, y: (np.array([0]), next(errors)))
    fitted("pce", curved, standard(2))
    assert list(errors) == [0.01]


@pytest.mark.parametrize("kind", ["fast", "full"])
def test_a_sparse_polynomial_is_recovered(kind):
    def g(x):
        return 1 + 2 * x[:, 0] - x[:, 1] * x[:, 2] + 0.5 * x[:, 0] ** 3

    ensemble, _ = fitted({"name": "pce", "bootstrap": kind}, g, standard(3), size=80)
    u = np.random.default_rng(1).standard_normal((50, 3))
    assert np.count_nonzero(ensemble.coefficients) == 4
    np.testing.assert_allclose(ensemble.replicates(u), np.tile(g(u)[:, None], 100), atol=1e-7)


def test_the_full_bootstrap_chooses_its_basis_again():
    ensemble, _ = fitted({"name": "pce", "bootstrap": "full"}, curved, standard(2))
    assert len(np.unique(ensemble.replicate_coefficients != 0, axis=1).T) > 20


def test_the_fast_bootstrap_is_least_squares_on_each_resample():
    psi, y = regression(0, terms=12)
    counts = bootstrap.resample_counts(len(y), 30, np.random.default_rng(0))
    assert (counts.sum(axis=1) == len(y)).all()
    expected = twins.bootstrap(psi.T, y, counts)
    np.testing.assert_allclose(bootstrap.fast_bootstrap(psi, y, counts), expected, atol=1e-10)


def test_rank_deficient_resamples_do_not_blow_up():
    psi, y = regression(0, n=14, terms=12)
    counts = bootstrap.resample_counts(len(y), 500, np.random.default_rng(0))
    coefficients = bootstrap.fast_bootstrap(psi, y, counts)
    assert ((counts > 0).sum(axis=1) < 12).mean() > 0.9
    assert np.abs(coefficients - np.linalg.lstsq(psi.T, y, rcond=None)[0]).max() < 5


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(
    ("name", "size", "replicates"),
    [
        ("truss", 25, 100),
        ("truss", 120, 100),
        ("four-branch", 60, 37),
        ("rp33", 150, 100),
        ("frame", 70, 3),
    ],
)
def test_the_pool_pass_counts_as_its_numpy_twin(name, size, replicates, weighted):
    problem, rng = PROBLEMS[name], np.random.default_rng(size)
    ensemble, _ = fitted({"name": "pce", "replicates": replicates}, problem.g, problem.inputs, size)
    pool = Pool(1.5 * rng.standard_normal((problem.inputs.dimension, 70_001)))
    weights = rng.random(len(pool)) if weighted else None
    best, votes, mass = twins.pool_pass(ensemble, pool.points(), weights)
    assert ((votes > 0) & (votes < replicates)).any()
    dimension = problem.inputs.dimension
    screened_in_python = LimitState((ensemble, ensemble), dimension)
    for tally in (ensemble.tally(pool, weights), screened_in_python.tally(pool, weights)):
        np.testing.assert_allclose(tally.best, best, atol=1e-9 * np.abs(best).max())
        np.testing.assert_array_equal(tally.votes, votes)
        np.testing.assert_allclose(tally.replicate_mass, mass, rtol=1e-10)


@pytest.mark.parametrize(
    ("g", "warped"),
    [
        (lambda x: 3 - np.exp(0.5 * x[:, 0] - 0.4 * x[:, 1]), True),
        (lambda x: (3 + x[:, 0]) ** 2 * (4 + x[:, 1]) - 1, False),
    ],
    ids=["a limit minus a product", "exact cubic"],
)
def test_a_logarithmic_scale_is_taken_only_where_it_is_simpler(g, warped):
    ensemble, _ = fitted({"name": "pce", "warp": True}, g, standard(2), 30, scale=1)
    u = np.random.default_rng(1).standard_normal((200, 2))
    np.testing.assert_allclose(ensemble.predict(u), g(u), rtol=0.01, atol=0.01)
    assert hasattr(ensemble, "curvature") == warped


def test_a_large_set_of_candidates_is_ranked_as_in_double_precision(monkeypatch):
    rng = np.random.default_rng(0)
    psi = np.vstack([np.ones(300), rng.standard_normal((7000, 300))])
    y = 0.8 ** np.arange(12) @ psi[1:13] + 0.01 * rng.standard_normal(300)
    order, errors = lars.lars_path(psi, y, 5)
    monkeypatch.setattr(lars, "_BEYOND_THE_CACHE", np.inf)
    np.testing.assert_array_equal(order, lars.lars_path(psi, y, 5)[0])
    assert set(order[: errors.argmin() + 1]) >= set(range(13))
