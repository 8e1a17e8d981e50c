"""Checks of a surrogate."""

import attrs
import numpy as np

from abpce_core._conformance.fixtures import (
    points,
    require,
    require_seeded,
    require_unchanged,
    rng,
    training_data,
)
from abpce_core._draws import Pool
from abpce_core._fits import Fit, LimitState
from abpce_core._plugins import Surrogate


def surrogate_shapes(surrogate: Surrogate) -> None:
    ensemble = surrogate.fit(training_data(), rng())
    limit_state = LimitState([Fit.of(ensemble, surrogate)], 3)
    for n in (1, 40):
        limit_state.predict(points(n))
        limit_state.replicates(points(n))


def surrogate_is_deterministic(surrogate: Surrogate) -> None:
    require_seeded(lambda seed: surrogate.fit(training_data(), rng(seed)).replicates(points()))


def surrogate_leaves_arguments_unchanged(surrogate: Surrogate) -> None:
    runs, u = training_data(), points()
    ensemble = surrogate.fit(runs, rng())
    require_unchanged(runs, training_data(), "u", "y")
    ensemble.predict(u)
    ensemble.replicates(u)
    require(np.array_equal(u, points()), "it changed the points to predict in place")


def surrogate_follows_the_runs(surrogate: Surrogate) -> None:
    """On another scale than 1, to catch an output that was standardised and not restored."""
    y = 100 + 20 * training_data().y
    ensemble = surrogate.fit(attrs.evolve(training_data(), y=y.copy()), rng())
    centre = np.median(ensemble.replicates(training_data().u), axis=1)
    for name, values in (("predict", ensemble.predict(training_data().u)), ("replicates", centre)):
        error = np.sqrt(np.mean((values - y) ** 2)) / y.std()
        require(error < 0.8, f"{name}() misses the runs by {error:.1f} of their deviation")


def surrogate_replicates_differ(surrogate: Surrogate) -> None:
    replicates = surrogate.fit(training_data(), rng()).replicates(points())
    require(
        np.ptp(replicates, axis=1).max() > 1e-9,
        "its replicates are all alike, so a study would see no doubt and stop at once",
    )


def surrogate_keeps_no_state(surrogate: Surrogate) -> None:
    first = surrogate.fit(training_data(), rng())
    before = np.array(first.predict(points()))
    surrogate.fit(attrs.evolve(training_data(), y=-training_data().y), rng())
    unmoved = np.allclose(first.predict(points()), before)
    require(unmoved, "a second fit() changed the first ensemble: return a new object each time")


def surrogate_ignores_batching(surrogate: Surrogate) -> None:
    ensemble, u = surrogate.fit(training_data(), rng()), points()
    for method in (ensemble.predict, ensemble.replicates):
        apart = np.concatenate([method(part) for part in (u[:1], u[1:15], u[15:])])
        require(np.allclose(apart, method(u), atol=1e-6), "values depend on the other points")


def surrogate_shortcuts_count_the_same(surrogate: Surrogate) -> None:
    ensemble, pool = surrogate.fit(training_data(), rng()), Pool(points(3000).T)
    replicates = ensemble.replicates(pool.points())
    best, radius = Fit.of(ensemble).screen(pool.points())
    require((np.abs(replicates.T - best) <= radius + 1e-9).all(), "screen() is too narrow")
    tally, fails = LimitState((ensemble,), 3).tally(pool), replicates <= 0
    require(np.array_equal(tally.votes, fails.sum(axis=1)), "the votes differ")
    require(np.allclose(tally.replicate_mass, fails.sum(axis=0)), "the counts differ")


def surrogate_handles_degenerate_data(surrogate: Surrogate) -> None:
    crowded = np.vstack([points(10), points(1) + 1e-9 * points(10)])
    flat = attrs.evolve(training_data(), y=np.ones(30))
    for runs in (
        flat,
        training_data(points(3)),
        training_data(crowded),
        training_data(points() * [1, 1, 0]),
    ):
        values = surrogate.fit(runs, rng()).replicates(points())
        require(np.isfinite(values).all(), "flat, few or crowded runs gave no finite values")
