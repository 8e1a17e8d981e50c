"""The conformance checks. Each takes a component, and raises if it breaks one rule."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core._components import Design, Estimate, Search
from abpce_core._draws import Draws, Pool
from abpce_core._ensemble import LimitState
from abpce_core._inputs import Inputs
from abpce_core._marginals import Gumbel, Normal, Uniform
from abpce_core._result import Iteration
from abpce_core._selection import checked_points, enrich
from abpce_core._values import Array

_Check = Callable[[Any], None]
CHECKS: dict[str, list[_Check]] = {}


def _check(function: _Check) -> _Check:
    """The first word of a check's name is the kind that it is for."""
    CHECKS.setdefault(function.__name__.partition("_")[0], []).append(function)
    return function


def _require(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def _repeatable(compute: Callable[[], Any]) -> None:
    _require(np.array_equal(compute(), compute()), "the same arguments gave another result")


def _rng() -> np.random.Generator:
    return np.random.default_rng(0)


def _points(n: int = 40) -> Array:
    return 1.5 * np.random.default_rng(n).standard_normal((n, 3))


def _design(u: Array | None = None) -> Design:
    u = _points(30) if u is None else u
    inputs = Inputs({"a": Normal(0, 1), "b": Gumbel(5, 1), "c": Uniform(0, 1)})
    return Design(inputs, u, 2 - u[:, 0] + 0.5 * np.sin(u[:, 1]))


@attrs.frozen
class _Planes:
    """An ensemble with known probabilities."""

    beta: float = 2.0
    slope: float = 1.0
    spread: float = 0.1

    def predict(self, u: Array) -> Array:
        return np.asarray(self.beta - self.slope * u[:, 0])

    def replicates(self, u: Array) -> Array:
        return np.asarray(self.predict(u)[:, None] + self.spread * np.linspace(-1, 1, 20))


def _estimate(estimator: Any, planes: _Planes, draws: Draws | None = None) -> Estimate:
    draws = draws or Draws(3, _rng(), True)
    estimate: Estimate = estimator.estimate(LimitState((planes,), 3), draws)
    return estimate


def _search(spread: float = 0.1, n: int = 40) -> Search:
    planes, u = _Planes(spread=spread), _points(n) * [0.03, 1, 1] + [2, 0, 0]
    values = np.full(n, 1e-4), planes.predict(u), planes.replicates(u)
    return Search(LimitState((planes,), 3), 0.023, u, *values, _points(9), _points(2), (), _rng())


def _history(pf: float = 1e-3, width: float = 0.01) -> list[Iteration]:
    ends = pf * (1 - width), pf * (1 + width)
    return [Iteration(n, 0, pf, 0.01 if pf else math.inf, ends, ends, ends) for n in range(12, 18)]


@_check
def sampler_shapes(sampler: Any) -> None:
    _require(len(checked_points(sampler.sample(10, 3, _rng()), 3, sampler)) == 10, "not 10 points")


@_check
def sampler_is_deterministic(sampler: Any) -> None:
    _repeatable(lambda: sampler.sample(10, 3, _rng()))


@_check
def sampler_handles_degenerate_sizes(sampler: Any) -> None:
    u = checked_points(sampler.sample(3, 1, _rng()), 1, sampler)
    _require(len(np.unique(u)) == 3, "three points of one input are not distinct")


@_check
def surrogate_shapes(surrogate: Any) -> None:
    limit_state = LimitState((surrogate.fit(_design(), _rng()),), 3)
    for n in (1, 40):
        limit_state.predict(_points(n))
        limit_state.replicates(_points(n))


@_check
def surrogate_is_deterministic(surrogate: Any) -> None:
    _repeatable(lambda: surrogate.fit(_design(), _rng()).replicates(_points()))


@_check
def surrogate_leaves_arguments_unchanged(surrogate: Any) -> None:
    design, u = _design(), _points()
    ensemble = surrogate.fit(design, _rng())
    ensemble.predict(u)
    ensemble.replicates(u)
    pairs = (design.u, _design().u), (design.y, _design().y), (u, _points())
    _require(all(np.array_equal(*pair) for pair in pairs), "an argument was written to")


@_check
def surrogate_ignores_batching(surrogate: Any) -> None:
    ensemble, u = surrogate.fit(_design(), _rng()), _points()
    for method in (ensemble.predict, ensemble.replicates):
        apart = np.concatenate([method(part) for part in (u[:1], u[1:15], u[15:])])
        _require(np.allclose(apart, method(u), atol=1e-6), "values depend on the other points")


@_check
def surrogate_shortcuts_count_the_same(surrogate: Any) -> None:
    ensemble, pool = surrogate.fit(_design(), _rng()), Pool(_points(3000).T)
    replicates = ensemble.replicates(pool.points())
    tally = LimitState((ensemble,), 3).tally(pool)
    _require(np.array_equal(tally.votes, (replicates <= 0).sum(axis=1)), "the votes differ")
    _require(np.allclose(tally.replicate_mass, (replicates <= 0).sum(axis=0)), "the counts differ")
    if hasattr(ensemble, "screen"):
        best, radius = ensemble.screen(pool.points())
        _require((np.abs(replicates.T - best) <= radius + 1e-9).all(), "screen() is too narrow")


@_check
def surrogate_handles_degenerate_data(surrogate: Any) -> None:
    crowded = np.vstack([_points(10), _points(1) + 1e-9 * _points(10)])
    flat = attrs.evolve(_design(), y=np.ones(30))
    for design in (flat, _design(_points(3)), _design(crowded), _design(_points() * [1, 1, 0])):
        values = surrogate.fit(design, _rng()).replicates(_points())
        _require(np.isfinite(values).all(), "flat, few or crowded runs gave no finite values")


@_check
def estimator_shapes(estimator: Any) -> None:
    estimate = _estimate(estimator, _Planes())
    count = len(checked_points(estimate.candidates, 3, estimator))
    _require(count > 0 and np.shape(estimate.weights) == (count,), "no weight for each candidate")
    _require(np.shape(estimate.replicate_pf) == (20,), "not one Pf for each replicate")


@_check
def estimator_is_deterministic(estimator: Any) -> None:
    _repeatable(lambda: _estimate(estimator, _Planes()).candidates)


@_check
def estimator_is_accurate(estimator: Any) -> None:
    estimate = _estimate(estimator, _Planes())
    error = abs(estimate.pf / special.ndtr(-2) - 1)
    _require(error <= 4 * estimate.cov + 0.002, f"Pf of a plane is {error:.0%} off")
    _require((np.diff(estimate.replicate_pf) <= 0).all(), "replicates use other random numbers")


@_check
def estimator_leaves_arguments_unchanged(estimator: Any) -> None:
    draws = Draws(3, _rng())
    _estimate(estimator, _Planes(), draws)
    for key, pool in draws._pools.items():
        fresh = Draws(3, _rng()).common_pool(*key)
        _require(np.array_equal(pool.columns, fresh.columns), "a common pool was written to")


@_check
def estimator_handles_degenerate_data(estimator: Any) -> None:
    never, always = (_estimate(estimator, _Planes(beta, 0, 0)) for beta in (1, -1))
    _require(never.pf == 0 and always.pf > 0.95, "a constant g does not give Pf = 0 or 1")
    _require(len(never.candidates) and len(always.candidates), "a constant g gives no candidates")


@_check
def learning_shapes(learning: Any) -> None:
    _require(np.shape(learning.score(_search())) == (40,), "not one score for each candidate")
    enrich(learning, _search(), 5)


@_check
def learning_is_deterministic(learning: Any) -> None:
    _repeatable(lambda: np.append(learning.score(_search()), enrich(learning, _search(), 5)))


@_check
def learning_leaves_arguments_unchanged(learning: Any) -> None:
    search, fresh = _search(), _search()
    enrich(learning, search, 5)
    for name in ("candidates", "weights", "best", "replicates", "told", "pending"):
        _require(np.array_equal(getattr(search, name), getattr(fresh, name)), f"{name} changed")


@_check
def learning_handles_degenerate_data(learning: Any) -> None:
    for search in (_search(spread=0), _search(n=1)):
        _require(not np.isnan(learning.score(search)).any(), "unanimous replicates gave NaN")
        enrich(learning, search, 5)


@_check
def stopping_shapes(stopping: Any) -> None:
    _require(isinstance(stopping.is_met(_history()), bool | np.bool_), "the verdict is no bool")
    if hasattr(stopping, "probe"):
        checked_points(stopping.probe(_search()), 3, stopping)


@_check
def stopping_keeps_no_state(stopping: Any) -> None:
    histories = [_history(width=0.9), *[_history()] * 5]
    first, second = ([stopping.is_met(history) for history in histories] for _ in range(2))
    _require(first == second and len(set(first[1:])) == 1, "one history gave two verdicts")


@_check
def stopping_leaves_arguments_unchanged(stopping: Any) -> None:
    history = _history()
    stopping.is_met(history)
    _require(history == _history(), "the history was changed")


@_check
def stopping_handles_degenerate_data(stopping: Any) -> None:
    for history in (_history()[:1], _history(pf=1, width=0), _history(pf=0) + _history()[:1]):
        stopping.is_met(history)
