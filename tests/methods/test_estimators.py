import attrs
import numpy as np
import pytest
from helpers import REGISTRY, curved, standard
from scipy import special, stats

from abpce import Study
from abpce_core import Draws
from abpce_methods.api import LimitState

SHIFTS = np.linspace(-0.05, 0.05, 5)


@attrs.frozen
class Shifted:
    """An exact model, whose replicates have known probabilities."""

    g: object

    def predict(self, u):
        return self.g(u)

    def replicates(self, u):
        return self.g(u)[:, None] + SHIFTS


# Each: the dimension, g, and Pf of g + s.
CASES = {
    "likely": (3, lambda u: 1 - u[:, 0], lambda s: special.ndtr(-1 - s)),
    "plane": (10, lambda u: 5 - u.sum(axis=1) / 10**0.5, lambda s: special.ndtr(-5 - s)),
    "four regions": (
        2,
        lambda u: 4.8 - np.abs(u).max(axis=1),
        lambda s: 1 - (1 - 2 * special.ndtr(-4.8 - s)) ** 2,
    ),
    "ring": (3, lambda u: 5 - np.linalg.norm(u, axis=1), lambda s: stats.chi.sf(5 + s, 3)),
}


def estimate(estimator, g, dimension, seed=0):
    draws = Draws(dimension, np.random.default_rng(seed), True, seed)
    component = REGISTRY.create("estimator", estimator)
    return component.estimate(LimitState((Shifted(g),), dimension), draws)


@pytest.mark.long
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("name", ["auto", "subset", "importance", "line"])
def test_every_replicate_gets_its_probability(name, case):
    dimension, g, exact = CASES[case]
    found = estimate({"name": name, "target_cov": 0.025}, g, dimension)
    assert found.cov <= 0.025
    assert found.pf == pytest.approx(exact(0), rel=0.09)
    np.testing.assert_allclose(found.replicate_pf / found.pf, exact(SHIFTS) / exact(0), rtol=0.04)
    assert (np.diff(found.replicate_pf) <= 0).all()  # common random numbers keep the order
    assert np.abs(g(found.candidates)).max() < 0.06
    assert found.weights.sum() == pytest.approx(exact(-0.05) - exact(0.05), rel=0.25)


@pytest.mark.long
def test_the_stated_cov_is_the_real_scatter():
    dimension, g, exact = CASES["four regions"]
    runs = [estimate("auto", g, dimension, seed) for seed in range(20)]
    errors = [(run.pf / exact(0) - 1) / run.cov for run in runs]
    assert abs(np.mean(errors)) < 0.7
    assert 0.5 < np.std(errors) < 1.5


@pytest.mark.long
@pytest.mark.parametrize("name", ["subset", "importance", "line"])
def test_the_papers_loop_works_with_each(name):
    study = Study(standard(2), estimator=name, learning="fbr", stopping="pf_bounds", seed=0)
    result = study.run(lambda x: 2.5 + curved(x))
    nodes, weights = np.polynomial.hermite_e.hermegauss(80)
    exact = weights @ special.ndtr(-5 - 0.4 * np.sin(nodes)) / weights.sum()
    assert result.status == "converged"
    assert result.pf == pytest.approx(exact, rel=0.1)
