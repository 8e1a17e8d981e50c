"""Between refits, a fit and its sample are conditioned on the new runs."""

import numpy as np
import pytest
from helpers import standard
from scipy import special

from abpce import Study

NEVER = {"tolerance": 1e-9, "probes": 0}
TERMS = 30


def features(u):
    return np.column_stack([np.cos(0.4 * n * u[:, n % 2] + n) / (2 + n) for n in range(TERMS)])


def model(x, weights=np.random.default_rng(1).standard_normal(TERMS)):  # noqa: B008
    return 2 - x[:, 0] + features(x) @ weights


class Posterior:
    """Of normal weights, given exact values: the textbook's formulas."""

    def __init__(self, u, y, rng):
        inverse = np.linalg.pinv(features(u))
        self.mean = inverse @ (y - 2 + u[:, 0])
        free = np.eye(TERMS) - inverse @ features(u)
        draws = np.linalg.qr(rng.standard_normal((200, TERMS)))[0].T * 200**0.5  # with no error
        self.errors = free @ draws

    def predict(self, u):
        return 2 - u[:, 0] + features(u) @ self.mean

    def replicates(self, u):
        return self.predict(u)[:, None] + features(u) @ self.errors


class Bayesian:
    def __init__(self):
        self.sizes = []

    def fit(self, design, rng):
        self.sizes.append(len(design.y))
        return Posterior(design.u, design.y, rng)


def searched(g, runs, stopping=NEVER):
    surrogate, initial = Bayesian(), {"name": "lhs", "size": 12}
    options = {"initial": initial, "stopping": stopping, "max_evaluations": runs}
    study = Study(standard(2), surrogate=surrogate, seed=0, **options)
    study.run(g)
    return study, surrogate.sizes


@pytest.mark.long
def test_forecasts_between_refits_are_those_of_the_exact_posterior():
    study, fitted = searched(model, 20)
    conditioned = [count for count in range(12, 20) if count not in fitted]
    assert len(conditioned) >= 4
    u, y = np.array([run.u for run in study.runs]), np.array([run.y[0] for run in study.runs])
    for count in conditioned:
        exact, run = Posterior(u[:count], y[:count], np.random.default_rng(0)), study.runs[count]
        at = u[[count]]
        spread = np.sqrt(np.mean((exact.replicates(at) - exact.predict(at)) ** 2))
        assert run.spread[0] == pytest.approx(spread, rel=1e-3)
        assert run.predicted[0] == pytest.approx(exact.predict(at)[0], abs=1e-3 * spread)


@pytest.mark.long
def test_a_miss_brings_a_refit_at_once():
    told = []

    def with_a_surprise(x):
        told.extend(x)
        return model(x) + 3 * (len(told) == 14)

    assert 14 not in searched(model, 16)[1]
    assert 14 in searched(with_a_surprise, 16)[1]


@pytest.mark.long
def test_a_boundary_that_is_known_by_signs_is_fitted_anew_after_every_run():
    study = Study(standard(2), seed=0, max_evaluations=40)
    study.run(lambda x: np.where(x[:, 1] > 2, -np.inf, 3 - x[:, 0]))
    first = next(run.id for run in study.runs if np.isinf(run.y[0]) and not run.probe)
    later = [step for step in study.history[:-1] if step.n_evaluations >= first]
    assert len(later) >= 10
    assert all(step.notes["refit"] == [step.n_evaluations] for step in later)


@pytest.mark.long
def test_a_stop_rests_on_a_fit_to_all_runs():
    study, fitted = searched(model, 100, stopping={"probes": 0})
    assert study.result().status == "converged"
    assert fitted[-1] == len(study.runs)
    u = np.random.default_rng(0).standard_normal((300_000, 2))
    assert study.result().beta == pytest.approx(-special.ndtri(np.mean(model(u) <= 0)), abs=0.03)


@pytest.mark.long
@pytest.mark.parametrize("options", [{}, {"method": "pck", "levels": [0.5]}])
def test_a_study_that_is_reopened_for_each_run_asks_for_the_same_points(tmp_path, options):
    def course(study_now):
        asked = []
        for step in range(10):
            study = study_now()
            asked.append(study.ask(None if step == 0 else 1 + step % 2))
            x = study.pending[step % 3 == 1 :]  # some are told late
            study.tell(x, model(x))
        return np.vstack(asked), study.history

    options = {"seed": 0, "stopping": {"tolerance": 1e-3}, "initial": {"size": 20}, **options}
    unbroken = Study(standard(2), **options)
    points, history = course(lambda: unbroken)
    reopened, _ = course(lambda: Study(standard(2), path=tmp_path / "store", **options))
    np.testing.assert_array_equal(reopened, points)
    assert len({tuple(step.notes["refit"]) for step in history}) < len(history)
