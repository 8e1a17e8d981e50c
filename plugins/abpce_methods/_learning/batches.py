"""K points at a time, by k-means on the margin (section 2.3.5)."""

import functools
import threading
from typing import Any

import numpy as np

from abpce_core import Array, Search, nearest_distance
from abpce_methods._arrays import Integers
from abpce_methods._threads import one_blas_thread

# scikit-learn saves and restores process-wide settings while it works.
_ONE_AT_A_TIME = threading.Lock()


def best_of_each_cluster(search: Search, score: Array, k: int) -> Integers:
    """The best candidate in each of k clusters that hold no pending point.

    Ties on the margin are drawn at random, which keeps the runs a fair sample of the limit state
    for judging the forecasts. Off the margin they go to the candidate furthest from all runs.
    """
    u, pending = search.candidates, search.pending
    failing = (search.replicates <= 0).mean(axis=1)
    on_margin = (failing > 0) & (failing < 1)
    tie_break = -search.rng.random(len(u))
    tie_break[~on_margin] = nearest_distance(u[~on_margin], np.vstack([search.told, pending]))
    ranked = np.lexsort((-tie_break, -score))
    if k == 1 and not len(pending):
        return ranked[:1]
    margin = ranked[on_margin[ranked]]
    clusters = k + min(len(pending), 50)
    rows = margin if len(margin) >= clusters else ranked[: max(20 * clusters, len(margin))]
    rows = rows[np.sort(np.unique(u[rows], axis=0, return_index=True)[1])]
    labels, centres = _k_means(u[rows], min(clusters, len(rows)), search.rng)
    busy = {nearest_distance(centres, point[None]).argmin() for point in pending}
    leaders = np.sort(np.unique(labels, return_index=True)[1])
    first_choice = [rows[leader] for leader in leaders if labels[leader] not in busy]
    return np.array(list(dict.fromkeys([*first_choice, *rows[leaders], *ranked]))[:k])


@one_blas_thread()  # or scikit-learn could save another thread's limit, and restore it too late
def _k_means(u: Array, clusters: int, rng: np.random.Generator) -> tuple[Integers, Array]:
    from sklearn.cluster import KMeans

    seed = int(rng.integers(2**31))
    algorithm = "elkan" if clusters > 1 else "lloyd"
    model = KMeans(clusters, n_init=1, max_iter=30, random_state=seed, algorithm=algorithm)
    # One OpenMP thread gives repeatable sums, and leaves no thread pool to hang a later fork.
    with _ONE_AT_A_TIME, _thread_pools().limit(limits=1):
        model.fit(u)
    return model.labels_, model.cluster_centers_


@functools.cache
def _thread_pools() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="openmp")
