import itertools

import attrs
import numpy as np
import pytest
from helpers import REGISTRY
from sklearn.ensemble import ExtraTreesRegressor

from abpce_core import PluginError
from abpce_core._checks import CHECKS
from abpce_core.testing import check_component, parametrize_with_checks
from abpce_methods.regressors import Bootstrapped

BUILT_IN = [
    (e.kind, e.name) for e in REGISTRY.entries if e.plugin == "methods" and e.kind != "method"
]
VARIANTS = [
    ("surrogate", {"name": "pce", "bootstrap": "full"}),
    ("surrogate", {"name": "pck", "kernel": "gaussian"}),
    ("surrogate", Bootstrapped(ExtraTreesRegressor(3), replicates=5)),
]


@parametrize_with_checks(BUILT_IN + VARIANTS)
def test_built_in_components_conform(check):
    check()


class Object:
    def __init__(self, **methods):
        vars(self).update(methods)


def noise(shape=None):
    return np.random.default_rng().random(shape)


def surrogate(**changes):
    def fit(design, rng):
        methods = {"predict": lambda u: u[:, 0], "replicates": lambda u: u[:, :1] + [-1, 1]}
        return Object(**{**methods, **changes})

    return Object(fit=fit)


def estimator(change):
    sound = REGISTRY.create("estimator", {"name": "mcs", "size": 10_000})
    return Object(estimate=lambda state, draws: change(sound.estimate(state, draws), draws))


CALLS = itertools.count()
FAULTY = {
    "sampler_shapes": Object(sample=lambda n, d, rng: rng.random((d, n))),
    "sampler_is_deterministic": Object(sample=lambda n, d, rng: noise((n, d))),
    "sampler_handles_degenerate_sizes": Object(
        sample=lambda n, d, rng: np.sign(rng.normal(size=(n, d)))
    ),
    "surrogate_shapes": surrogate(replicates=lambda u: np.ones((5, len(u)))),
    "surrogate_is_deterministic": surrogate(replicates=lambda u: noise((len(u), 2))),
    "surrogate_leaves_arguments_unchanged": surrogate(predict=lambda u: np.abs(u, out=u)[:, 0]),
    "surrogate_ignores_batching": surrogate(replicates=lambda u: u - u.mean(axis=0)),
    "surrogate_shortcuts_count_the_same": surrogate(
        screen=lambda u: (u[:, 0], np.full(len(u), 0.5))
    ),
    "surrogate_handles_degenerate_data": Object(
        fit=lambda design, rng: surrogate().fit(1 / float(design.y.std()), rng)
    ),
    "estimator_shapes": estimator(lambda e, _: attrs.evolve(e, weights=e.weights[1:])),
    "estimator_is_deterministic": estimator(
        lambda e, _: attrs.evolve(e, candidates=e.candidates + noise())
    ),
    "estimator_is_accurate": estimator(lambda e, _: attrs.evolve(e, pf=e.pf / 2)),
    "estimator_leaves_arguments_unchanged": estimator(
        lambda e, d: d.common_pool(9).columns.fill(0) or e
    ),
    "estimator_handles_degenerate_data": estimator(lambda e, _: attrs.evolve(e, pf=e.pf + 1e-9)),
    "learning_shapes": Object(score=lambda search: search.replicates),
    "learning_is_deterministic": Object(score=lambda search: noise(len(search.best))),
    "learning_leaves_arguments_unchanged": Object(score=lambda s: np.abs(s.best, out=s.best)),
    "learning_handles_degenerate_data": Object(
        score=lambda s: s.best / np.ptp(s.replicates, axis=1) * 0
    ),
    "stopping_shapes": Object(is_met=lambda history: None),
    "stopping_keeps_no_state": Object(is_met=lambda history: next(CALLS) % 4 == 3),
    "stopping_leaves_arguments_unchanged": Object(is_met=lambda history: history.pop().pf > 0),
    "stopping_handles_degenerate_data": Object(is_met=lambda history: history[-2].pf > 0),
}


@pytest.mark.parametrize(
    ("kind", "name"), [(kind, check.__name__) for kind in CHECKS for check in CHECKS[kind]]
)
def test_each_check_catches_a_faulty_component(kind, name):
    with pytest.raises(PluginError, match=f"Object fails {name}:"):
        check_component(kind, FAULTY[name])


def test_the_components_that_the_faults_are_added_to_are_sound():
    assert check_component("surrogate", surrogate()) is None
    assert check_component("estimator", estimator(lambda estimate, _: estimate)) is None
