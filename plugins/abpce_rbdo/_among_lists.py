"""The best design for given margins, where some variables may be chosen from lists.

Each value of each list is tried alone. Adding up those effects ranks many thousands of
combinations at once, and only the most promising are then worked out exactly.
"""

import functools
import math

import numpy as np
from numpy.typing import NDArray

from abpce_core import Array
from abpce_rbdo._margins import MET, Margins, Rank
from abpce_rbdo._space import slopes_of
from abpce_rbdo._step import best_within_ranges

_MOVES = 8  # to a better design
_MOST_COMBINATIONS = 40_000
_CHECKED, _CHECKED_WITH_RANGES = 24, 4  # of each sort; the latter each need a search of their own
_DOUBT = 1.0  # in beta: the sum of single effects may be this much too gloomy


def best_design(margins: Margins, start: Array) -> Array:
    """The cheapest that meets the targets or, if none is found, the safest."""
    space = margins.surrogates.space
    design = best_within_ranges(margins, space.snapped(start))
    if not space.choices:
        return design
    rank, tried = margins.ranks(design[None])[0], {space.picks(design)}
    for _ in range(_MOVES):
        promising = [d for d in _promising(margins, design, rank) if space.picks(d) not in tried]
        if not promising:
            break
        tried.update(map(space.picks, promising))
        designs = np.array([best_within_ranges(margins, each) for each in promising])
        ranks = margins.ranks(designs)
        if min(ranks) >= rank:
            break
        design, rank = designs[ranks.index(min(ranks))], min(ranks)
    return design


@functools.lru_cache(maxsize=16)
def _around(here: tuple[int, ...], sizes: tuple[int, ...]) -> NDArray[np.intp]:
    """All combinations; or else those near this one, and those that differ in about two lists."""
    if math.prod(sizes) <= _MOST_COMBINATIONS:
        return np.indices(sizes).reshape(len(sizes), -1).T
    rng, shape = np.random.default_rng(0), (_MOST_COMBINATIONS // 2, len(sizes))
    near = (here + rng.normal(size=shape).round().astype(int)).clip(0, np.array(sizes) - 1)
    is_changed = rng.random(shape) < 2 / len(sizes)
    far = np.where(is_changed, rng.integers(sizes, size=shape), here)
    return np.unique(np.vstack([near, far]), axis=0)


def _promising(margins: Margins, design: Array, rank: Rank) -> Array:
    """The designs that may beat this one, by the sums of the effects of single changes."""
    space = margins.surrogates.space
    here, singles = space.picks(design), space.one_changed(design)
    sizes = tuple(len(choice.values) for choice in space.choices.values())
    picks = _around(here, sizes)
    rows = picks + np.cumsum([1, *sizes[:-1]])

    def summed(values: Array) -> Array:
        """From the values (..., singles), those of all the combinations."""
        changes = values - values[..., :1]
        return values[..., :1] + sum(changes[..., own] for own in rows.T)

    parts, single_costs = margins.parts(singles), space.costs(singles)
    spare = margins.roughly(summed(parts)) - margins.roughly(parts[:, :1])
    spare += margins(design)[:, None]
    slack, costs = summed(space.relative_slack(singles).T), summed(single_costs)
    if single_costs.min() > 0:  # a cost may be a product as well as a sum
        costs = np.minimum(costs, np.exp(summed(np.log(single_costs))))
    count, has_ranges, is_missed = _CHECKED, not space.is_listed.all(), any(rank[:2])
    if has_ranges:
        spare, costs = _with_ranges(margins, design, spare, costs)
        count, slack = _CHECKED_WITH_RANGES, slack + 1
    room = spare.min(axis=0)
    room = np.where((slack < -1e-6).any(axis=0), room.clip(max=-_DOUBT / 2), room)
    room[(picks == here).all(axis=1)] = -np.inf
    is_wanted = (costs < rank[2]) | is_missed | has_ranges
    sure = np.flatnonzero(is_wanted & (room >= 0))
    doubtful = np.flatnonzero(is_wanted & (room < 0) & ((room > -_DOUBT) | is_missed))
    cheapest = sure[np.argsort(costs[sure])[: 2 * count]]
    # Of those that seem just to fail, and of those that are only just cheaper, the safest.
    safest = [own[np.argsort(-room[own])[: count // 2]] for own in (doubtful, sure)]
    chosen = picks[np.unique(np.concatenate([cheapest, *safest]))]
    designs = np.tile(design, (len(chosen), 1))
    designs[:, space.is_listed] = chosen / space.widths[space.is_listed]
    return designs


def _with_ranges(
    margins: Margins, design: Array, spare: Array, costs: Array
) -> tuple[Array, Array]:
    """To first order: what the ranges can add to each margin, and what making up costs."""
    slopes = margins.gradients(design)
    most = np.maximum(slopes * (1 - design), -slopes * design).sum(axis=1, keepdims=True)
    steepness = np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-9
    price = np.linalg.norm(slopes_of(margins.surrogates.space.costs, design)) / steepness
    moves = np.where(most > MET, -spare * price, -np.inf).max(axis=0)
    return spare + most, costs + np.nan_to_num(moves, neginf=0)
