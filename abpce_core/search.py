"""The steps of a search, for `Study` and for any other loop on `AskTell`.

All points are in the standard normal space of the limit state that they are given with.
"""

import math
from collections.abc import Callable, Sequence

import attrs
import numpy as np

from abpce_core._fits import Fit, LimitState, OnLattice, System, forecasts_at
from abpce_core._inputs import Inputs, lattice_of, new_points, runnable
from abpce_core._plugins import (
    Check,
    Design,
    LearningFunction,
    Method,
    Search,
    StoppingCriterion,
    contracts,
)
from abpce_core._runs import Run, points_of, values_of
from abpce_core._support import Array, Mask, nearest_distance

__all__ = [
    *("batch", "checks", "estimate", "fit", "forecasts", "judged", "prepare", "probes"),
    "usual_initial_size",
]

estimate, judged = contracts.estimate_as_told, contracts.judged

FEWEST_RUNS = 3  # that a surrogate is given


def usual_initial_size(dimension: int) -> int:
    """Enough for a plane, with a few runs to spare."""
    return max(12, dimension + 4)


def fit(
    method: Method,
    inputs: Inputs,
    told: Sequence[Run],
    rng_of: Callable[[int], np.random.Generator],
    *,
    system: object = None,
    deviations: Array | float = 1.0,
) -> LimitState:
    """An ensemble for each output (sections 2.1 and 2.2). `rng_of` gives a column's stream."""
    runs = [run for run in told if not run.failed]
    outputs = values_of(runs, max(len(run.y) for run in runs)).T
    u, lattice, rule = points_of(runs, inputs.dimension), lattice_of(inputs), System.of(system)
    if np.isfinite(outputs).any():  # a lone infinity does not tell how many outputs there are
        rule.check(len(outputs))
    if len(runs) < FEWEST_RUNS:  # there are no more points than these
        u, outputs, runs = (
            np.tile(u, (FEWEST_RUNS, 1)),
            np.tile(outputs, FEWEST_RUNS),
            runs * FEWEST_RUNS,
        )
    designs = [
        Design(inputs, u.copy(), y.copy(), tuple(runs), deviations=deviations) for y in outputs
    ]
    ensembles = contracts.fitted(
        method, designs, rng_of, series=system is not None and rule.is_series
    )
    label = type(method.surrogate).__name__
    fitted = [(Fit.of(ensemble, label), y) for ensemble, y in zip(ensembles, outputs, strict=True)]
    if lattice:
        fitted = [(OnLattice.around(each, lattice, u, y), y) for each, y in fitted]
        ensembles = tuple(each for each, _ in fitted)
    scales = np.array([_scale(each, y, u) if len(fitted) > 1 else 1.0 for each, y in fitted])
    state = LimitState(ensembles, u.shape[1], scales, rule.k is None, label, lattice, system=rule)
    return attrs.evolve(state, failed_at=u[state.combine(outputs) <= 0], runs=(u, outputs))


def _scale(fit: Fit, y: Array, u: Array) -> float:
    """The unit in which an output is compared with the others."""
    return float((fit.predict(u) if fit.interpreted else y).std()) or 1.0


def forecasts(limit_state: LimitState, u: Array, probes: int = 0) -> list[dict[str, object]]:
    """What to keep with each point that is asked for. The first `probes` of them are probes."""
    return [
        {**{name: list(values) for name, values in forecast.items()}, "probe": row < probes}
        for row, forecast in enumerate(forecasts_at(limit_state, u))
    ]


def checks(told: Sequence[Run], column_of: Callable[[Run], int]) -> tuple[Check, ...]:
    """Each run that had a forecast, beside it. `column_of` says which output of a run matters.

    The runs are those of `LimitState.as_seen`.
    """
    found = []
    for run in (run for run in told if run.predicted):
        column = 0 if run.failed else column_of(run)
        if column >= len(run.predicted):  # forecast while only lone infinities had been told
            continue
        observed = math.nan if run.failed else run.y[column]
        found.append(Check(observed, run.predicted[column], run.spread[column], run.probe))
    return tuple(found)


def prepare(
    limit_state: LimitState,
    pf: float,
    candidates: Array,
    weights: Array,
    *,
    told: Sequence[Run],
    pending: Array,
    checks: tuple[Check, ...],
    rng: np.random.Generator,
    replicates: Array | None = None,
    best: Array | None = None,
) -> Search:
    """A search among the candidates that are new, and that lie away from failed runs.

    `replicates` and the `best` prediction at the candidates may be given, if they are known.
    """
    u = points_of(told, limit_state.dimension)
    failed = np.array([run.failed for run in told], dtype=np.bool_)
    candidates, rows = new_points(candidates, np.vstack([u, pending]), limit_state.lattice)
    rows = rows[_away_from(candidates[rows], u[failed], u[~failed])]
    kept = candidates[rows]
    if len(kept) == 0:  # which not every surrogate can predict at
        best, replicates = np.empty(0), np.empty((0, limit_state.n_replicates))
    else:
        best = limit_state.predict(kept) if best is None else best[rows]
        replicates = limit_state.replicates(kept) if replicates is None else replicates[rows]
    at_candidates = kept, weights[rows], best, replicates
    return Search(limit_state, pf, *at_candidates, u, pending, checks, rng, tuple(told))


def _away_from(points: Array, failed: Array, successful: Array) -> Mask:
    """The points that are nearer to a successful run or, if none is, the furthest tenth."""
    if len(failed) == 0 or len(points) == 0:
        return np.ones(len(points), dtype=np.bool_)
    to_failed = nearest_distance(points, failed)
    clear = to_failed > nearest_distance(points, successful)
    return clear if clear.any() else to_failed >= np.quantile(to_failed, 0.9)


def probes(stopping: StoppingCriterion, search: Search) -> Array:
    """The points that the stopping criterion wants run before its verdict is believed."""
    if not (probe := getattr(stopping, "probe", None)):
        return search.pending[:0]
    u = contracts.checked_points(probe(search), search.limit_state.dimension, stopping)
    return runnable(u, np.vstack([search.told, search.pending]), search.limit_state.lattice)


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
