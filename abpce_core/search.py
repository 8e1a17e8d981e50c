"""Steps that the search for any goal takes. All points are in standard normal space."""

from collections.abc import Sequence

import numpy as np

from abpce_core._draws import stream
from abpce_core._fits import LimitState, System
from abpce_core._inputs import Inputs, Lattice, lattice_of, new_points, runnable
from abpce_core._plugins import Estimate, LearningFunction, Search, TrainingData, contracts
from abpce_core._runs import Run, placed, points_of, values_of
from abpce_core._support import Array, Mask, nearest_distance

__all__ = [
    "Lattice",
    "among",
    "batch",
    "checked_points",
    "estimate",
    "lattice_of",
    "placed",
    "points_of",
    "runnable",
    "stream",
    "training_data",
    "values_of",
]

FEWEST_RUNS = 3  # that a surrogate is given
_FURTHEST = 0.9  # the quantile of distance from failed runs that is taken where none is clear

estimate, checked_points = contracts.checked_estimate, contracts.checked_points


def training_data(inputs: Inputs, told: Sequence[Run], system: System) -> list[TrainingData]:
    """The runs that did not fail, for each output."""
    runs = [run for run in told if not run.failed]
    if len(runs) < FEWEST_RUNS:  # discrete inputs have no more points than these
        runs *= FEWEST_RUNS
    u = points_of(runs, inputs.dimension)
    outputs = values_of(runs, max(len(run.y) for run in runs)).T
    if np.isfinite(outputs).any():  # a lone infinity does not tell how many outputs there are
        system.check(len(outputs))
    return [TrainingData(inputs, u.copy(), y.copy(), tuple(runs)) for y in outputs]


def among(
    estimate: Estimate,
    limit_state: LimitState,
    told: Sequence[Run],
    pending: Array,
    rng: np.random.Generator,
) -> Search:
    """A search among those of the estimate's candidates that are new, and away from failed runs."""
    u = points_of(told, limit_state.dimension)
    failed = np.array([run.failed for run in told], dtype=np.bool_)
    known = np.vstack([u, pending])
    candidates, rows = new_points(estimate.candidates, known, limit_state.lattice)
    rows = rows[_away_from(candidates[rows], u[failed], u[~failed])]
    kept = candidates[rows]
    values = limit_state.values(kept) if estimate.values is None else estimate.values[rows]
    at_candidates = kept, estimate.weights[rows], values[:, 0].copy(), values[:, 1:].copy()
    return Search(limit_state, estimate.pf, *at_candidates, u, pending, (), rng, tuple(told))


def _away_from(points: Array, failed: Array, successful: Array) -> Mask:
    """The points that are nearer to a successful run or, if none is, the furthest."""
    if len(failed) == 0 or len(points) == 0:
        return np.ones(len(points), dtype=np.bool_)
    to_failed = nearest_distance(points, failed)
    clear = to_failed > nearest_distance(points, successful)
    return clear if clear.any() else to_failed >= np.quantile(to_failed, _FURTHEST)


def batch(learning: LearningFunction, search: Search, k: int) -> Array:
    """Up to k candidates, by the learning function (sections 2.3.4 and 2.3.5)."""
    k = min(k, len(search.candidates))
    if k == 0:
        return search.candidates[:0]
    selected = contracts.checked_selection(learning, search, k)
    if selected is not None:
        return selected
    scores = contracts.checked_scores(learning, search)
    return _best_apart(search.candidates[np.argsort(-scores, kind="stable")], search.pending, k)


def _best_apart(ranked: Array, pending: Array, k: int) -> Array:
    """Each time the best candidate in the half that lies furthest from those already out."""
    out = pending
    for _ in range(k):
        distance = nearest_distance(ranked, out)
        row = np.flatnonzero(distance >= np.sort(distance)[len(distance) // 2])[0]
        out, ranked = np.vstack([out, ranked[row]]), np.delete(ranked, row, axis=0)
    return out[len(pending) :]
