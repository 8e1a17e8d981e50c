"""Steep scales for the values, and the two sides of a resonance."""

import itertools

import numpy as np
import pytest
from helpers import standard

from abpce import Inputs, Lognormal, Normal, Study
from abpce_core import Run, TrainingData
from abpce_methods._censoring.peak import _likeliest_of
from abpce_methods._censoring.scale_search import likeliest_scale
from abpce_methods._censoring.surrogate import without_far_probes
from problems.drawn import draw

MACHINE = Inputs(
    {
        "k": Lognormal(1, 0.08),
        "m": Lognormal(1, 0.04),
        "speed": Normal(0.75, 0.03),
        "zeta": Lognormal(0.015, 0.003),
        "force": Lognormal(1, 0.1),
    }
)


def amplitude(x):
    k, m, speed, zeta, force = x.T
    ratio = speed * np.sqrt(m / k)
    return force / k / np.hypot(1 - ratio**2, 2 * zeta * ratio)


def scale_of(g, seed, step=0.0):
    u = 2 * np.random.default_rng(seed).standard_normal((30, 3))
    return likeliest_scale(TrainingData(standard(3), u, g(u @ [0.6, 0.7, 0.4]), step=step))


@pytest.mark.parametrize("seed", range(3))
def test_the_sides_are_those_that_trying_all_would_give(seed):
    rng = np.random.default_rng(seed)
    options, whiten = rng.standard_normal((2, 7)), np.tril(rng.standard_normal((7, 7)))
    best = min(itertools.product(*options.T), key=lambda each: np.linalg.norm(whiten @ each))
    assert _likeliest_of(options, whiten).tolist() == list(best)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_a_peak_gives_up_its_limit_and_its_height(seed, sign):
    scale, fold = scale_of(lambda t: sign * (2 - 4 / np.hypot(3 * (2 - t), 0.5)), seed)
    assert scale.bound == pytest.approx(2 * sign, rel=0.01)
    assert fold.floor == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_a_pole_has_no_far_side(seed):
    _, fold = scale_of(lambda t: 1 - 1 / np.maximum(3 - t, 1e-3), seed)
    assert fold is None


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("g", "step"),
    [(lambda t: 3 - t, 0), (lambda t: 3 - np.abs(t), 0), (lambda t: np.floor(1 - t / 2), 1)],
)
def test_plain_values_stay_as_they_are(g, step, seed):
    assert scale_of(g, seed, step) is None


@pytest.mark.parametrize(("value", "is_fitted"), [(0.5, True), (-0.5, False)])
def test_a_deep_probe_is_fitted_if_it_proves_safe_however_far_out(value, is_fitted):
    u, y = np.array([[3.0], [6.0]]), np.array([0.1, value])
    runs = Run(1, (3.0,), (0.1,)), Run(2, (6.0,), (value,), predicted=(-9.0,), probe=True)
    ordinary, _ = without_far_probes(TrainingData(standard(1), u, y, runs))
    assert (value in ordinary.y) == is_fitted


@pytest.mark.long
@pytest.mark.parametrize("seed", range(2))
def test_a_machine_fails_only_near_resonance(seed):
    centre = np.array([-2.5, 1.3, 2.4, 0, 0])  # of an importance sample, near the resonance
    u = centre + np.random.default_rng(0).standard_normal((500_000, 5))
    weights = np.exp(centre @ centre / 2 - u @ centre)
    pf = (weights * (amplitude(MACHINE.to_physical(u)) >= 12)).mean()
    result = Study(MACHINE, seed=seed, max_evaluations=200).run(lambda x: 12 - amplitude(x))
    assert result.status == "converged"
    assert result.pf == pytest.approx(pf, rel=0.15)


@pytest.mark.long
def test_both_edges_of_a_band_are_run():
    """With runs at one edge only, this converged 11 % high, with an interval of 3 %."""
    problem = draw("band", 18008)
    low, high = Study(problem.inputs, seed=18008).run(problem.g).interval
    assert low < problem.pf < high
