"""Choosing the next points: the initial design, and batches from the learning function."""

import itertools

import numpy as np

from abpce_core._components import LearningFunction, Sampler, Search
from abpce_core._draws import stream
from abpce_core._errors import PluginError
from abpce_core._geometry import SAME_POINT, nearest_distance
from abpce_core._values import Array, whole


def initial_size(sampler: Sampler, dimension: int) -> int:
    size = getattr(sampler, "size", None)
    return max(12, dimension + 4) if size is None else whole(size, "The initial size", 3)


def checked_points(points: object, dimension: int, source: object) -> Array:
    u = np.asarray(points, dtype=np.float64)
    if u.ndim != 2 or u.shape[1] != dimension or not np.isfinite(u).all():
        raise PluginError(
            f"{type(source).__name__} must give finite points of shape (n, {dimension}), but gave "
            f"shape {u.shape}."
        )
    return u


def space_filling(sampler: Sampler, size: int, k: int, known: Array, seed: int) -> Array:
    """The first k unused points of the initial design, and of further designs like it."""
    dimension, chosen = known.shape[1], known[:0]
    for block in itertools.count():
        if len(chosen) >= k:
            break
        if block > k + len(known) + 100:
            raise PluginError(f"{type(sampler).__name__} gives no new points.")
        u = sampler.sample(size, dimension, stream(seed, "initial", block))
        u = checked_points(u, dimension, sampler)
        fresh = nearest_distance(u, np.vstack([known, chosen])) > SAME_POINT
        chosen = np.vstack([chosen, u[fresh]])
    return chosen[:k]


def enrich(learning: LearningFunction, search: Search, k: int) -> Array:
    """Up to k candidates (section 2.3.5)."""
    count, name = len(search.candidates), type(learning).__name__
    k = min(k, count)
    if k == 0:
        return search.candidates[:0]
    if select := getattr(learning, "select", None):
        rows = np.asarray(select(search, k))
        if rows.shape != (k,) or rows.dtype.kind not in "iu" or len({*rows} & {*range(count)}) < k:
            raise PluginError(f"{name}: select() must give {k} distinct indices, not {rows}.")
        return np.asarray(search.candidates[rows])
    score = np.asarray(learning.score(search), dtype=np.float64)
    if score.shape != (count,) or np.isnan(score).any():
        raise PluginError(f"{name}: score() must give {count} numbers; got shape {score.shape}.")
    return _best_apart(search.candidates[np.argsort(-score, kind="stable")], search.pending, k)


def _best_apart(ranked: Array, pending: Array, k: int) -> Array:
    """Each time the best candidate in the half that lies furthest from those already out."""
    out = pending
    for _ in range(k):
        distance = nearest_distance(ranked, out)
        row = np.flatnonzero(distance >= np.sort(distance)[len(distance) // 2])[0]
        out, ranked = np.vstack([out, ranked[row]]), np.delete(ranked, row, axis=0)
    return out[len(pending) :]
