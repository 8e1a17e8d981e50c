"""Checks of a surrogate."""

import numpy as np

from abpce_core._conformance.fixtures import points, require, require_seeded, rng
from abpce_core._draws import Pool
from abpce_core._fits import Ensemble, Fit, LimitState
from abpce_core._inputs import Gumbel, Inputs, Normal, Uniform
from abpce_core._plugins import Surrogate, TrainingData
from abpce_core._support import Array

_INPUTS = Inputs({"a": Normal(0, 1), "b": Gumbel(5, 1), "c": Uniform(0, 1)})
_RUNS = points(30)


def _g(u: Array) -> Array:
    return 2 - u[:, 0] + 0.5 * np.sin(u[:, 1])


_VALUES = _g(_RUNS)


def _fit(surrogate: Surrogate, u: Array = _RUNS, y: Array = _VALUES, seed: int = 0) -> Ensemble:
    data = TrainingData(_INPUTS, u.copy(), y.copy())
    ensemble = surrogate.fit(data, rng(seed))
    unchanged = np.array_equal(data.u, u) and np.array_equal(data.y, y)
    require(unchanged, "it changed its argument's u or y in place")
    return ensemble


def surrogate_predicts_with_replicates(surrogate: Surrogate) -> None:
    limit_state, u = LimitState([Fit.of(_fit(surrogate), surrogate)], 3), points()
    together = limit_state.values(u)
    require(np.array_equal(u, points()), "it changed the points to predict in place")
    apart = np.vstack([limit_state.values(part) for part in np.split(u, [1, 15])])
    require(np.allclose(apart, together, atol=1e-6), "values depend on the other points")
    differ = np.ptp(together[:, 1:], axis=1).max() > 1e-9
    require(differ, "its replicates are all alike, so a study would see no doubt and stop at once")


def surrogate_is_deterministic(surrogate: Surrogate) -> None:
    require_seeded(lambda seed: _fit(surrogate, seed=seed).replicates(points()))


def surrogate_follows_the_runs(surrogate: Surrogate) -> None:
    """On another scale than 1, to catch an output that was standardised and not restored."""
    y, u = 100 + 20 * _VALUES, _RUNS.copy()
    ensemble = _fit(surrogate, y=y)
    best, centre = np.array(ensemble.predict(u)), np.median(ensemble.replicates(u), axis=1)
    for name, values in ("predict", best), ("replicates", centre):
        error = np.sqrt(np.mean((values - y) ** 2)) / y.std()
        require(error < 0.8, f"{name}() misses the runs by {error:.1f} of their deviation")
    _fit(surrogate)
    unmoved = np.allclose(ensemble.predict(u), best)
    require(unmoved, "a second fit() changed the first ensemble: return a new object each time")


def surrogate_shortcuts_count_the_same(surrogate: Surrogate) -> None:
    fit, u = Fit.of(_fit(surrogate)), points(3000)
    replicates = fit.replicates(u)
    best, radius = fit.screen(u)
    tally, fails = LimitState([fit], 3).tally(Pool(u.T)), replicates <= 0
    require((np.abs(replicates.T - best) <= radius + 1e-9).all(), "screen() is too narrow")
    require(np.array_equal(tally.votes, fails.sum(axis=1)), "the votes differ")
    require(np.allclose(tally.replicate_mass, fails.sum(axis=0)), "the counts differ")


def surrogate_handles_degenerate_data(surrogate: Surrogate) -> None:
    crowded = np.vstack([points(10), points(1) + 1e-9 * points(10)])
    fits = [_fit(surrogate, u, _g(u)) for u in (points(3), crowded, points() * [1, 1, 0])]
    for fit in [*fits, _fit(surrogate, y=np.ones(30))]:
        values = fit.replicates(points())
        require(np.isfinite(values).all(), "few, crowded or flat runs gave no finite values")
