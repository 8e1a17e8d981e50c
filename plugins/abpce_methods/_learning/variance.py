"""The learning function that looks at what one run tells about all the others."""

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Search, nearest_distance
from abpce_methods._arrays import Integers, Mask
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._learning.pointwise import spread_of
from abpce_methods._threads import one_blas_thread


@attrs.frozen
class VarianceReduction:
    """The misclassified probability mass, weighted by its squared correlation with a candidate.

    Correlations come from the replicates. A pending or chosen point is taken as known, by
    projecting its replicates out of all others.
    """

    def score(self, search: Search) -> Array:
        return _gain(*_unknowns(search)) * _disputed(search)

    @one_blas_thread()
    def select(self, search: Search, k: int) -> Integers:
        (unknown, mass), chosen = _unknowns(search), list[int]()
        room = nearest_distance(search.candidates, np.vstack([search.told, search.pending]))
        disputed = _disputed(search)
        for _ in range(k):
            gain = _gain(unknown, mass) * disputed
            gain[chosen] = room[chosen] = -1
            # With nothing left to learn from the replicates, fill space along the limit state.
            row = int(gain.argmax() if gain.max() > 1e-9 * search.weights.sum() else room.argmax())
            chosen.append(row)
            unknown = _without(unknown, unknown[row])
            room = np.minimum(room, nearest_distance(search.candidates, search.candidates[[row]]))
        return np.array(chosen)


def _unknowns(search: Search) -> tuple[Array, Array]:
    """Each candidate's errors as a unit vector over the replicates, and its mass in doubt."""
    spread, count = spread_of(search), search.replicates.shape[1]
    unknown = (search.replicates - search.best[:, None]) / (spread[:, None] * count**0.5)
    if len(search.pending):
        latest, state = search.pending[-(count // 2) :], search.limit_state
        errors = state.replicates(latest) - state.predict(latest)[:, None]
        for known in np.linalg.qr(errors.T)[0].T:
            unknown = _without(unknown, known)
    doubt = special.ndtr(-np.abs(search.best) / spread) * _disputed(search)
    return unknown, search.weights * doubt


def _disputed(search: Search) -> Mask:
    """The candidates that count.

    Replicates that rest on signs are far from normal: a few put failure in the body of the inputs,
    and chasing those teaches little. Then only the more evenly split candidates count.
    """
    if not LimitState.of(search.limit_state).is_censored:
        return np.full(len(search.best), True)
    failing = (search.replicates <= 0).mean(axis=1)
    minority = np.minimum(failing, 1 - failing)
    return minority >= minority.max() / 2


def _without(unknown: Array, known: Array) -> Array:
    return unknown - np.outer(unknown @ known, known / (known @ known + 1e-300))


def _gain(unknown: Array, mass: Array) -> Array:
    shared = np.einsum("ij,ij->i", unknown @ (unknown.T * mass @ unknown), unknown)
    return shared / (np.einsum("ij,ij->i", unknown, unknown) + 1e-3)
