"""The best design for given margins, where some variables are chosen from lists.

Each value of each list is tried alone. Adding up those effects ranks many thousands of
combinations at once, and only the most promising are then worked out exactly.
"""

import functools
import itertools
import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from abpce_core import Array
from abpce_rbdo._margins import Margins
from abpce_rbdo._objective import Objective, slopes_of
from abpce_rbdo._step import MET

Picks = NDArray[np.intp]  # (n, lists) the place in each list
Rank = tuple[float, float, float]  # the breach of side constraints, the shortfall, the cost

_MOVES = 8  # to a better design
_MOST_COMBINATIONS = 40_000
_CHECKED, _CHECKED_WITH_RANGES = 24, 4  # of each sort; the latter each need a search of their own
_DOUBT = 1.0  # in beta: the sum of single effects may be this much too gloomy


@functools.lru_cache(maxsize=16)
def _around(here: tuple[int, ...], sizes: tuple[int, ...]) -> Picks:
    """All combinations; or else those near this one, and those that differ in few lists."""
    if math.prod(sizes) <= _MOST_COMBINATIONS:
        return np.indices(sizes).reshape(len(sizes), -1).T
    rng, count = np.random.default_rng(0), _MOST_COMBINATIONS // 2
    near = here + rng.choice(
        [-2, -1, 0, 1, 2], (count, len(sizes)), p=[0.06, 0.24, 0.4, 0.24, 0.06]
    )
    found = [near.clip(0, np.array(sizes) - 1)]
    for pair in itertools.combinations(range(len(sizes)), 2):
        picks = np.tile(here, (math.prod(sizes[n] for n in pair), 1))
        picks[:, pair] = np.indices([sizes[n] for n in pair]).reshape(2, -1).T
        found.append(picks[rng.permutation(len(picks))[: 2 * count // len(sizes) ** 2]])
    return np.unique(np.vstack(found), axis=0)


class AmongLists:
    """`settle` finds the best values of the variables with ranges, and leaves the others."""

    def __init__(
        self,
        objective: Objective,
        margins: Margins,
        offsets: Array,
        settle: Callable[[Array], Array],
    ) -> None:
        self._objective, self._margins, self._offsets = objective, margins, offsets[margins.columns]
        self._space, self._is_listed = objective.space, objective.space.is_listed
        self._sizes = tuple(len(choice.values) for choice in self._space.choices.values())
        self._last = np.array(self._sizes) - 1  # place in each list
        self._settle = (lambda design: design) if self._is_listed.all() else settle

    def best(self, start: Array) -> Array:
        design = self._settle(self._space.snapped(start))
        rank, tried = self._ranks(design[None])[0], {self._picks(design)}
        for _ in range(_MOVES):
            promising = [d for d in self._promising(design, rank) if self._picks(d) not in tried]
            if not promising:
                break
            tried |= {*map(self._picks, promising)}
            designs = np.array([*map(self._settle, promising)])
            ranks = self._ranks(designs)
            if min(ranks) >= rank:
                break
            design, rank = designs[ranks.index(min(ranks))], min(ranks)
        return design

    def _picks(self, design: Array) -> tuple[int, ...]:
        return tuple((design[self._is_listed] * self._last).round().astype(int).tolist())

    def _ranks(self, designs: Array) -> list[Rank]:
        shortfalls = -(self._margins.of_designs(designs) + self._offsets[:, None]).min(axis=0)
        return [
            (self._objective.breach(design), max(float(short), MET), self._objective.cost(design))
            for design, short in zip(designs, shortfalls, strict=True)
        ]

    def _promising(self, design: Array, rank: Rank) -> Array:
        """The designs that may beat this one, by the sums of the effects of single changes."""
        objective, margins, here = self._objective, self._margins, self._picks(design)
        singles = np.vstack([design, *self._space.one_changed(design)])
        picks = _around(here, self._sizes)
        rows = picks + np.cumsum([1, *self._sizes[:-1]])

        def summed(values: Array) -> Array:
            """From the values (k, singles), those of all the combinations."""
            changes = values - values[:, :1]
            return values[:, :1] + sum(changes[:, own] for own in rows.T)

        parts = margins.parts(singles)
        spare = margins.roughly(summed(parts)) - margins.roughly(parts[:, :1])
        spare += (margins(design) + self._offsets)[:, None]
        slack = summed(np.transpose([objective.slack(each) for each in singles]))
        single_costs = np.array([[objective.cost(each) for each in singles]])
        costs = summed(single_costs)[0]
        if single_costs.min() > 0:  # a cost may be a product as well as a sum
            costs = np.minimum(costs, np.exp(summed(np.log(single_costs))[0]))
        count, has_ranges = _CHECKED, not self._is_listed.all()
        if has_ranges:
            spare, costs = self._with_ranges(design, spare, costs)
            count, slack = _CHECKED_WITH_RANGES, slack + 1
        room = np.minimum(
            spare.min(axis=0), np.where(slack.min(axis=0, initial=0) < -1e-6, -_DOUBT / 2, np.inf)
        )
        room[(picks == here).all(axis=1)] = -np.inf
        is_feasible = rank[:2] == (0, MET)
        is_wanted = (costs < rank[2]) | (not is_feasible) | has_ranges
        sure = is_wanted & (room >= 0)
        doubtful = is_wanted & (room < 0) & ((room > -_DOUBT) | (not is_feasible))
        cheapest = np.flatnonzero(sure)[np.argsort(costs[sure])[: 2 * count]]
        # Of those that seem just to fail, and of those that are only just cheaper, the safest.
        safest = [
            np.flatnonzero(own)[np.argsort(-room[own])[: count // 2]] for own in (doubtful, sure)
        ]
        chosen = picks[np.unique(np.concatenate([cheapest, *safest]))]
        designs = np.tile(design, (len(chosen), 1))
        designs[:, self._is_listed] = chosen / self._last
        return designs

    def _with_ranges(self, design: Array, spare: Array, costs: Array) -> tuple[Array, Array]:
        """To first order: what the ranges can add to each margin, and what making up costs."""
        slopes = self._margins.gradients(design)
        most = np.maximum(slopes * (1 - design), -slopes * design).sum(axis=1)
        steepness = np.linalg.norm(slopes, axis=1) + 1e-9
        price = np.linalg.norm(slopes_of(self._objective.cost, design)) / steepness
        moves = np.where(most[:, None] > MET, -spare * price[:, None], -np.inf).max(axis=0)
        return spare + most[:, None], costs + np.where(np.isfinite(moves), moves, 0.0)
