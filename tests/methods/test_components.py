import numpy as np
import pytest
from helpers import REGISTRY, curved, fitted, plane, standard
from scipy import special, stats

from abpce import Study
from abpce_core import Draws, Iteration
from abpce_methods.api import LimitState
from abpce_problems import PROBLEMS


def sample(sampler, n=64, dimension=3):
    return REGISTRY.create("sampler", sampler).sample(n, dimension, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["lhs", "sobol"])
def test_stratified_samplers_fill_every_slice(name):
    cells = np.floor(64 * special.ndtr(sample(name)))
    assert (np.sort(cells, axis=0) == np.arange(64)[:, None]).all()


def test_mcs_is_normal_and_the_ball_is_uniform():
    assert stats.kstest(sample("mcs", 2000).ravel(), "norm").pvalue > 0.01
    radii = np.linalg.norm(sample({"name": "ball", "radius": 4}, 2000), axis=1)
    assert stats.kstest((radii / 4) ** 3, "uniform").pvalue > 0.01


def test_pools_are_fixed_redrawn_or_grown():
    limit_state = LimitState((fitted("pce", plane, standard(2))[0],), 2)

    def estimates(**options):
        estimator = REGISTRY.create("estimator", {"name": "mcs", "size": 100_000, **options})
        return [
            estimator.estimate(limit_state, Draws(2, np.random.default_rng(s))) for s in range(3)
        ]

    assert len({e.pf for e in estimates()}) == 1
    assert len({e.pf for e in estimates(redraw=True)}) == 3
    grown = estimates(target_cov=0.03)[0]
    assert 0.027 < grown.cov <= 0.03
    assert grown.pf == pytest.approx(special.ndtr(-3), rel=0.1)


def test_fbr_asks_where_the_replicates_split_evenly():
    study = Study(standard(2), estimator="mcs", stopping="pf_bounds", seed=0)
    x = study.ask()
    study.tell(x, curved(x))
    assert (study.surrogate().replicates(study.ask()) <= 0).sum() == 50


@pytest.mark.long
def test_a_batch_spreads_over_the_margin():
    problem = PROBLEMS["four-branch"]
    study = Study(problem.inputs, initial={"size": 100}, estimator="mcs", seed=0)
    x = study.ask()
    study.tell(x, problem.g(x))
    batch = study.ask(8)
    votes = (study.surrogate().replicates(batch) <= 0).sum(axis=1)
    assert ((votes > 0) & (votes < 100)).all()
    assert len(np.unique(batch > 0, axis=0)) == 4


def record(low, pf, high):
    return Iteration(0, 0, pf, 0.01, (low, high), (low, high), (low, high))


@pytest.mark.parametrize("stopping", ["pf_bounds", {"name": "beta_bounds", "tolerance": 0.01}])
def test_bounds_rules_need_two_iterations_in_a_row(stopping):
    is_met = REGISTRY.create("stopping", stopping).is_met
    narrow, wide = record(0.96e-3, 1e-3, 1.05e-3), record(0.94e-3, 1e-3, 1.06e-3)
    assert is_met([wide, narrow, narrow])
    assert not is_met([narrow])
    assert not is_met([narrow, wide, narrow])
    assert not is_met([record(0, 0, 0)] * 2)


@pytest.mark.long
def test_the_search_goes_on_before_any_failure_is_seen():
    def g(x):
        return np.minimum(1, 6 - 2 * x[:, 0])

    study = Study(standard(2), initial={"name": "ball", "radius": 1}, estimator="mcs", seed=0)
    for _ in range(12):
        x = study.ask()
        study.tell(x, g(x))
    assert study.history[0].pf == 0
    assert min(run.y[0] for run in study.runs) < 0
