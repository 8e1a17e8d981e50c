"""Telling noise from a shape that the fit has yet to learn, by runs that lie close together.

The misfit of a continuous g vanishes as two runs come together, however kinked or wavy it is.
Scatter does not, and neither do the small jumps of a mesh. So a run gets a twin, and a pair that
disagrees is halved until it agrees or is too close for any slope to explain it.
"""

import numpy as np
from scipy.spatial import KDTree

from abpce_core import Array
from abpce_methods._arrays import Integers, Mask, norms, rms

# Distances are those of one input, in standard deviations: the root mean square over all.
TWIN = 0.002
_NEIGHBOURLY = 0.5
_NEIGHBOURS = [*range(2, 14)]  # of a run, by rank; so many that later runs do not crowd out a proof
_SAME_POINT, _SAME_VALUE = 1e-7, 1e-3  # the second in usual misfits
_WIDER = 8  # times as far lies the next twin, if one came back rounded to its run's own point
# Steepness is the difference of two misfits, over the usual misfit and their distance. That of a
# continuous g is about 1.
_SMOOTH, _SUSPICIOUS, _DISCONTINUOUS = 3.0, 5.0, 25.0
_MOST_UNDECIDED = 3  # twins that are neither smooth nor discontinuous: g is steep, then
_PROOFS = 2  # discontinuous pairs with no run in common; a single one may be a mistyped value
_SELDOM = 0.1  # the chance that the edge of a step lies between two twins
_CLEAR = 2.5  # usual misfits from the limit state, so that a twin stays on its side
_MIDWAY = 0.01  # of a pair's distance: room for the rounding of a run between them
_RUNS_BEFORE_HALVING = 30  # smooth models are done by then
_MOST_HALVINGS = 12  # two jumps would have shown by then, so g is only steep


def _with_halves(points: Array, rows: Integers, kept: Mask) -> Mask:
    """The kept pairs, and those between the end of one and a run midway."""
    tree, keys, new = KDTree(points), rows @ [len(points), 1], kept
    while new.any():
        ends = points[rows[new]]
        room, middle = tree.query(ends.mean(axis=1))
        is_halved = room < _MIDWAY * norms(ends[:, 0] - ends[:, 1])
        outer, inner = rows[new][is_halved], middle[is_halved, None]
        halves = np.minimum(outer, inner) * len(points) + np.maximum(outer, inner)
        new = np.isin(keys, halves) & ~kept
        kept = kept | new
    return kept


class Pairs:
    """Close pairs of runs on one side of the limit state, the steepest first.

    A pair across it shows no noise, since the search crowds its runs around any jump there. The
    halves of a pair count wherever they lie.
    """

    def __init__(self, u: Array, y: Array, misfits: Array, step: float) -> None:
        """`misfits` are from any smooth fit. A difference of one `step` is the rounding's.

        That does not hold for twins between which the fit rises too little to cross a step.
        """
        near = np.abs(y) <= np.quantile(np.abs(y), 0.75)
        usual = rms(misfits[near]) + 1e-6 * y.std() + 1e-300
        points = u / np.sqrt(u.shape[1])
        distances, others = KDTree(points).query(
            points, _NEIGHBOURS, distance_upper_bound=_NEIGHBOURLY
        )
        own = np.broadcast_to(np.arange(len(u))[:, None], others.shape)
        rows = np.column_stack([own[distances < np.inf], others[distances < np.inf]])
        same_points = KDTree(points).query_pairs(_SAME_POINT, output_type="ndarray")
        rows = np.unique(np.sort(np.vstack([rows, same_points]), axis=1), axis=0)
        first, second = rows.T
        distances = norms(points[first] - points[second])
        apart = np.abs(misfits[first] - misfits[second])
        rise = np.abs((y - misfits)[first] - (y - misfits)[second])
        share_a_step = (distances < 1.01 * TWIN) & (rise < _SELDOM * step) & (apart > step / 2)
        differences = (apart - np.where(share_a_step, 0.0, 1.01 * step)).clip(0) / usual
        kept = (first < second) & (((y[first] > 0) == (y[second] > 0)) | (distances < _SAME_POINT))
        kept = _with_halves(points, rows, kept)
        steepness = differences / (distances + TWIN / 2)
        order = np.flatnonzero(kept)[np.argsort(-steepness[kept])]

        self._u, self._y, self._usual, self._step = u, y, usual, step
        self._rows, self._distances = rows[order], distances[order]  # (P, 2) and (P,)
        self._differences, self._steepness = differences[order], steepness[order]
        self._are_suspicious = (self._steepness > _SUSPICIOUS) & (self._differences > 1)
        self._are_twins = self._distances < 1.01 * TWIN
        self._proofs = self._disjoint_jumps()
        self.show_noise = len(self._proofs) >= _PROOFS

    def _disjoint_jumps(self) -> list[set[int]]:
        """Up to `_PROOFS` discontinuous pairs that have no run in common."""
        found: list[set[int]] = []
        counts = self._steepness > _DISCONTINUOUS
        if (counts & (self._distances > _WIDER * TWIN) & (self._differences > 1)).any():
            counts |= self._are_suspicious  # once halving has borne one of them out
        for pair in map(set, self._rows[counts].tolist()):
            if len(found) < _PROOFS and not any(pair & other for other in found):
                found.append(pair)
        return found

    @property
    def is_random(self) -> bool | None:
        """Whether the same point has given other values. Rounded ones may agree by chance."""
        same = self._distances < _SAME_POINT
        if (self._differences[same] > _SAME_VALUE).any():
            return True
        return False if same.any() and not self._step else None

    @property
    def superseded(self) -> Integers:
        """The earlier run of each pair of twins. Without noise, it adds nothing to the later."""
        return np.unique(self._rows[self._are_twins, 0])

    def next_run(self) -> Array:
        """The point that would settle the matter, shape (1, D) or none."""
        copies = int((self._distances < _SAME_POINT).sum())
        if self.show_noise:
            return self._beside_a_run(0.0)[: int(not copies)]
        proven = set().union(*self._proofs)
        is_open = ~np.isin(self._rows, [*proven]).any(axis=1)
        distance = TWIN * _WIDER ** min(copies, 2)
        tried = is_open & (self._distances >= _SAME_POINT) & (self._distances < 1.01 * distance)
        # Noise that is small beside the misfits often makes a twin steep, and no more than that.
        agreeing = tried & ((self._steepness <= _SMOOTH) | (tried.sum() >= _MOST_UNDECIDED))
        if proven and (self._are_twins & ~is_open).any():
            # One exact repeat tells a random model from a rough one. More twins must agree than
            # have disagreed.
            if not copies:
                return self._beside_a_run(0.0)
            return self._beside_a_run(TWIN)[: int(agreeing.sum() < _PROOFS)]
        # Rounded twins can agree by chance.
        if agreeing.sum() < (_PROOFS if self._step else 1) and copies < 3:
            return self._beside_a_run(distance)
        to_halve = is_open & self._are_suspicious
        if len(self._u) < _RUNS_BEFORE_HALVING:
            return self._u[:0]
        middles = self._u[self._rows].mean(axis=1)
        room, nearest = KDTree(self._u).query(middles)
        halvings = len(np.unique(nearest[room < _MIDWAY * self._distances]))
        to_halve &= (room > self._distances / 4) & (halvings < _MOST_HALVINGS)
        return middles[to_halve][:1]

    def _beside_a_run(self, distance: float) -> Array:
        """A point beside the likeliest run that is clear of the limit state and has no twin."""
        crowded = KDTree(self._u).query(self._u, [2])[0][:, 0] < 0.2 * np.sqrt(self._u.shape[1])
        is_too_near = np.abs(self._y) < _CLEAR * self._usual
        row = np.lexsort((norms(self._u), is_too_near, crowded))[0]
        return self._u[[row]] - np.copysign(distance, self._u[row])
