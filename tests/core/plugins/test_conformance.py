import itertools

import attrs
import numpy as np
import pytest
from helpers import REGISTRY
from sklearn.ensemble import ExtraTreesRegressor

from abpce_core import Draws, LimitState, PluginError
from abpce_core._conformance.fixtures import Planes
from abpce_core._conformance.running import checks_of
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


def stubborn():
    return np.random.default_rng(42)


def sampler(sample):
    return Object(sample=sample)


def line(u, y):
    return np.polynomial.Polynomial.fit(u[:, 0], y, 1)


def surrogate(random=lambda rng: rng, prepare=lambda y: y, **changes):
    """A straight line, with replicates beside it."""

    def fit(design, rng):
        best, offsets = line(design.u, prepare(design.y)), random(rng).uniform(-1, 1, 5)
        methods = {
            "predict": lambda u: best(u[:, 0]),
            "replicates": lambda u: best(u[:, :1]) + offsets,
        }
        return Object(**{**methods, **changes})

    return Object(fit=fit)


class Remembering:
    def fit(self, design, rng):
        vars(self).update(vars(surrogate().fit(design, rng)))
        return self


def estimator(change):
    sound = REGISTRY.create("estimator", {"name": "mcs", "size": 10_000})
    return Object(estimate=lambda state, draws: change(sound.estimate(state, draws), draws))


def estimate_with(**changes):
    return estimator(lambda e, _: attrs.evolve(e, **{k: new(e) for k, new in changes.items()}))


def learning(score=lambda search: -np.abs(search.best), **more):
    return Object(score=score, **more)


def stopping(
    is_met=lambda history: bool(np.ptp(history[-1].bounds) < 0.1 * history[-1].pf), **more
):
    return Object(is_met=is_met, **more)


CALLS = itertools.count()


# The check that must catch each component, and what its message must say.
FAULTY = [
    ("sampler_gives_distinct_points", "shape", sampler(lambda n, d, rng: rng.random((d, n)))),
    ("sampler_follows_the_seed", "same seed", sampler(lambda n, d, rng: noise((n, d)))),
    (
        "sampler_follows_the_seed",
        "ignores the seed",
        sampler(lambda n, d, _: stubborn().normal(size=(n, d))),
    ),
    (
        "sampler_follows_the_seed",
        "ignores the seed",
        sampler(lambda n, d, _: np.sin(np.arange(n * d)).reshape(n, d)),
    ),
    (
        "sampler_gives_distinct_points",
        "twice",
        sampler(lambda n, d, rng: rng.choice(rng.normal(size=(n, d)), n)),
    ),
    (
        "sampler_works_in_standard_normal_space",
        "origin",
        sampler(lambda n, d, rng: rng.random((n, d))),
    ),
    (
        "sampler_gives_distinct_points",
        "one of (3|30) points twice",
        sampler(lambda n, d, rng: np.sign(rng.normal(size=(n, d)))),
    ),
    (
        "surrogate_predicts_with_replicates",
        "shape",
        surrogate(replicates=lambda u: np.ones((5, len(u)))),
    ),
    ("surrogate_predicts_with_replicates", "shape", surrogate(predict=lambda u: u[:, :1])),
    (
        "surrogate_predicts_with_replicates",
        "must give an object",
        Object(fit=lambda design, rng: None),
    ),
    (
        "surrogate_is_deterministic",
        "same seed",
        surrogate(random=lambda _: np.random.default_rng()),
    ),
    ("surrogate_is_deterministic", "ignores the seed", surrogate(random=lambda _: stubborn())),
    (
        "surrogate_predicts_with_replicates",
        "in place",
        surrogate(predict=lambda u: np.abs(u, out=u)[:, 0]),
    ),
    (
        "surrogate_predicts_with_replicates",
        "y in place",
        surrogate(prepare=lambda y: np.round(y, 1, out=y)),
    ),
    ("surrogate_follows_the_runs", "misses the runs", surrogate(prepare=lambda y: y - y.mean())),
    (
        "surrogate_predicts_with_replicates",
        "all alike",
        surrogate(replicates=lambda u: np.tile(u[:, :1], 5)),
    ),
    ("surrogate_follows_the_runs", "changed the first", Remembering()),
    (
        "surrogate_predicts_with_replicates",
        "other points",
        surrogate(replicates=lambda u: u - u.mean(axis=0)),
    ),
    (
        "surrogate_shortcuts_count_the_same",
        "too narrow",
        surrogate(screen=lambda u: (u[:, 0], np.full(len(u), 0.5))),
    ),
    (
        "surrogate_handles_degenerate_data",
        "by zero",
        surrogate(prepare=lambda y: y + 0 / float(y.std())),
    ),
    (
        "estimator_is_accurate",
        "one weight for each",
        estimate_with(weights=lambda e: e.weights[1:]),
    ),
    (
        "estimator_is_deterministic",
        "same seed",
        estimate_with(candidates=lambda e: e.candidates + noise()),
    ),
    (
        "estimator_is_deterministic",
        "ignores the seed",
        estimator(
            lambda *_: estimator(lambda e, _: e).estimate(
                LimitState([Planes()], 3), Draws(3, stubborn())
            )
        ),
    ),
    ("estimator_is_accurate", "% off", estimate_with(pf=lambda e: e.pf / 2)),
    ("estimator_is_accurate", "% off", estimate_with(pf=lambda e: 1 - e.pf, cov=lambda e: np.inf)),
    (
        "estimator_is_accurate",
        "all alike",
        estimate_with(replicate_pf=lambda e: np.full(20, e.pf)),
    ),
    (
        "estimator_offers_the_margin",
        "no candidate",
        estimate_with(candidates=lambda e: -e.candidates),
    ),
    (
        "estimator_offers_the_margin",
        "probability",
        estimate_with(weights=lambda e: np.ones(len(e.weights))),
    ),
    (
        "estimator_offers_the_margin",
        "in place",
        estimator(lambda e, d: d.common_pool(9).columns.fill(0) or e),
    ),
    (
        "estimator_handles_degenerate_data",
        "constant g",
        estimate_with(pf=lambda e: min(e.pf + 1e-9, 1)),
    ),
    (
        "learning_scores_and_picks_each_point_once",
        "shape",
        learning(lambda search: search.replicates),
    ),
    (
        "learning_scores_and_picks_each_point_once",
        "distinct",
        learning(select=lambda search, k: [0] * k),
    ),
    (
        "learning_scores_and_picks_each_point_once",
        "distinct",
        learning(select=lambda s, k: s.rng.choice(len(s.best), k)),
    ),
    ("learning_is_deterministic", "same seed", learning(lambda search: noise(len(search.best)))),
    (
        "learning_is_deterministic",
        "ignores the seed",
        learning(lambda s: stubborn().random(len(s.best))),
    ),
    (
        "learning_scores_and_picks_each_point_once",
        "best in place",
        learning(lambda s: np.abs(s.best, out=s.best)),
    ),
    (
        "learning_does_not_prefer_certainty",
        "higher is better",
        learning(lambda search: np.abs(search.best)),
    ),
    ("learning_does_not_prefer_certainty", "all alike", learning(lambda search: 0 * search.best)),
    (
        "learning_handles_degenerate_data",
        "divide|NaN",
        learning(lambda s: s.best / np.ptp(s.replicates, axis=1) * 0),
    ),
    ("stopping_can_say_yes_and_no", "must give a bool", stopping(lambda history: None)),
    ("stopping_can_say_yes_and_no", "says yes", stopping(lambda history: True)),
    (
        "stopping_can_say_yes_and_no",
        "says yes",
        stopping(lambda h: bool(np.ptp(h[-1].bounds) < 0.1)),
    ),
    ("stopping_can_say_yes_and_no", "says no", stopping(lambda history: False)),
    ("stopping_keeps_no_state", "two verdicts", stopping(lambda history: next(CALLS) % 4 == 3)),
    (
        "stopping_can_say_yes_and_no",
        "in place",
        stopping(lambda history: history.pop().pf > 0),
    ),
    ("stopping_handles_degenerate_data", "index", stopping(lambda history: history[-2].pf > 0)),
]


@pytest.mark.parametrize(("name", "fault", "component"), FAULTY, ids=[row[0] for row in FAULTY])
def test_a_faulty_component_fails_with_its_fault_named(name, fault, component):
    with pytest.raises(PluginError, match=f"fails {name}: .*({fault})"):
        check_component(name.partition("_")[0], component)


def test_every_check_has_caught_something():
    labels = (label for each in dict(BUILT_IN).items() for label, _ in checks_of(*each))
    assert {label.partition("-")[2] for label in labels} == {row[0] for row in FAULTY}


def test_the_components_that_the_faults_are_added_to_are_sound():
    sound = {"surrogate": surrogate(), "estimator": estimate_with(), "learning": learning()}
    for kind, component in {**sound, "stopping": stopping()}.items():
        assert check_component(kind, component) is None
