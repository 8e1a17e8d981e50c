"""Calling components, and refusing by name a result that breaks the contract."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from abpce_core._draws import Draws
from abpce_core._errors import PluginError
from abpce_core._fits import Ensemble, LimitState
from abpce_core._plugins.components import Estimator, Interval, Judge, LearningFunction, Method
from abpce_core._plugins.records import (
    Design,
    Estimate,
    Evidence,
    Iteration,
    Search,
    Standing,
    Status,
)
from abpce_core._support import Array


def _breach(component: object, complaint: str) -> PluginError:
    return PluginError(f"{type(component).__name__}: {complaint}")


def checked_points(points: object, dimension: int, source: object) -> Array:
    u = np.asarray(points, dtype=np.float64)
    if u.ndim != 2 or u.shape[1] != dimension or not np.isfinite(u).all():
        raise _breach(
            source, f"it must give finite points of shape (n, {dimension}), not shape {u.shape}."
        )
    return u


def fitted(
    method: Method,
    designs: Sequence[Design],
    rng_of: Callable[[int], np.random.Generator],
    *,
    series: bool,
) -> tuple[Ensemble, ...]:
    """An ensemble for each output: of all together, where the interpreter offers that."""
    interpreter, surrogate = method.interpreter, method.surrogate
    together = getattr(interpreter, "fit_series", None) if series else None
    if together and (ensembles := together(surrogate, designs, rng_of(0))):
        return tuple(ensembles)
    return tuple(interpreter.fit(surrogate, each, rng_of(n)) for n, each in enumerate(designs))


def estimate_as_told(estimator: Estimator, limit_state: LimitState, draws: Draws) -> Estimate:
    """Pf with any noise, whose dimensions the estimator sees as those of further inputs."""
    told, inputs = limit_state.as_told(), slice(limit_state.dimension)
    found = checked_estimate(estimator, told, attrs.evolve(draws, dimension=told.dimension))
    u, values = found.candidates, found.values
    if values is None:
        values = np.column_stack([told.predict(u), told.replicates(u)])
    failures = None if found.failures is None else np.ascontiguousarray(found.failures[:, inputs])
    return attrs.evolve(found, candidates=u[:, inputs].copy(), failures=failures, values=values)


def checked_estimate(estimator: Estimator, limit_state: LimitState, draws: Draws) -> Estimate:
    estimate = estimator.estimate(limit_state, draws)
    if not (isinstance(estimate, Estimate) and 0 <= estimate.pf <= 1 and estimate.cov >= 0):
        raise _breach(estimator, "estimate() must give an Estimate with pf in [0, 1], and a cov.")
    if np.shape(estimate.replicate_pf) != (limit_state.n_replicates,):
        raise _breach(estimator, "estimate() must give one Pf for each replicate.")
    candidates = checked_points(estimate.candidates, limit_state.dimension, estimator)
    if np.shape(estimate.weights) != (len(candidates),):
        raise _breach(estimator, "estimate() must give one weight for each candidate.")
    if estimate.memory is not None and not np.isfinite(estimate.memory).all():
        raise _breach(estimator, "estimate() must give a memory of finite numbers, or none.")
    return estimate


def checked_scores(learning: LearningFunction, search: Search) -> Array:
    scores, count = np.asarray(learning.score(search), dtype=np.float64), len(search.candidates)
    if scores.shape != (count,):
        raise _breach(learning, f"score() must give shape ({count},), not {scores.shape}.")
    if np.isnan(scores).any():
        raise _breach(learning, "score() gave NaN.")
    return scores


def checked_selection(learning: LearningFunction, search: Search, k: int) -> Array | None:
    """The candidates that the learning function selects; None if it leaves that to us."""
    if not (select := getattr(learning, "select", None)):
        return None
    rows, valid = np.asarray(select(search, k)), set(range(len(search.candidates)))
    if rows.shape != (k,) or rows.dtype.kind not in "iu" or len({*rows} & valid) < k:
        raise _breach(learning, f"select() must give {k} distinct indices, not {rows}.")
    return np.asarray(search.candidates[rows])


def checked_intervals(judge: Judge, evidence: Evidence) -> tuple[Interval, Interval]:
    given = judge.intervals(evidence)
    try:
        (own_low, own_high), (low, high) = np.array(given, dtype=np.float64).tolist()
        sound = 0 <= own_low <= own_high <= 1 and 0 <= low <= high <= 1
    except (TypeError, ValueError):
        sound = False
    if not sound:
        raise _breach(judge, f"intervals() must give two (low, high) within [0, 1], not {given!r}.")
    return (own_low, own_high), (low, high)


def checked_status(judge: Judge, standing: Standing) -> Status:
    status = judge.status(standing)
    if not isinstance(status, str) or status not in list(Status):
        raise _breach(judge, f"status() must give a Status, not {status!r}.")
    if status == Status.RUNNING and len(standing.runs) >= standing.budget:
        return Status.BUDGET_EXHAUSTED
    return Status(status)


def judged(judge: Judge, evidence: Evidence) -> Iteration:
    """The record of an estimate."""
    estimate, runs = evidence.estimate, evidence.runs
    counts = len(runs), sum(run.failed for run in runs)
    bounds = estimate.replicate_pf.min(), estimate.replicate_pf.max()
    intervals = checked_intervals(judge, evidence)
    notes: dict[str, object] = getattr(judge, "notes", lambda _: {})(evidence)
    return Iteration(*counts, float(estimate.pf), float(estimate.cov), bounds, *intervals, notes)


def wanted_by(judge: Judge, method: str, standing: Standing, pending: Array) -> Array:
    """The points that this optional method of the judge asks for."""
    if standing.evidence is None or not hasattr(judge, method):
        return pending[:0]
    return checked_points(getattr(judge, method)(standing, pending), pending.shape[1], judge)
