"""The probabilities of one state of a curve's study, each found when it is first asked for."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import waiting
from abpce_methods.api import Probability, beta_of
from abpce_questions._curves import targets
from abpce_questions._curves.axis import Axis
from abpce_questions._curves.weights import Band
from abpce_questions._events.search import EventSearch, updating_of
from abpce_questions._events.updating import Answer

KINDS = "at", "cumulative", "annual"
UNKNOWN = Probability(math.nan, math.nan, (0.0, 1.0))

_BESIDE = 2  # levels on each side that shape the interpolation at a point
_SMALL = 0.08  # a probability of having failed that is smaller needs no precision


class Answers:
    """`search` gives the state of the curve's event, anew in a copy that pickle has made."""

    def __init__(
        self, axis: Axis, smallest: float, search: Callable[[], EventSearch], now: EventSearch
    ) -> None:
        self.axis, self.smallest, self._restore = axis, smallest, search
        vars(self)["_search"] = now
        self._known: dict[tuple[str, float, bool], Probability] = {}

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_search"}

    @functools.cached_property
    def _search(self) -> EventSearch:
        return self._restore()

    @waiting("Sampling the curve")
    def of(self, kind: str, level: float, final: bool = True) -> Probability:
        """Those of a table are not `final`, and less precise."""
        if (key := (kind, level, final)) not in self._known:
            find = {"at": self._at, "cumulative": self._cumulative, "annual": self._annual}[kind]
            self._known[key] = find(level, final) if self._search.is_ready else UNKNOWN
        return self._known[key]

    def _sampled(self, target: Callable[..., Answer], level: float, final: bool) -> Probability:
        question = functools.partial(target, self.axis, level, final)
        found = self._search.probability_of(attrs.evolve(self._search.event, question=question))
        if found.pf < self.smallest:
            note = f"That is below smallest_pf, {self.smallest:g}, where the search has not looked."
            interval = 0.0, max(found.interval[1], self.smallest)
            return attrs.evolve(found, interval=interval, message=note)
        return found

    def _at(self, level: float, final: bool) -> Probability:
        return self._sampled(targets.at_level, level, final)

    def _cumulative(self, level: float, final: bool) -> Probability:
        """It holds the failure at this level, whatever the two samples say."""
        last = self.of("at", level, final)
        if level == self.axis.low:
            return last
        return max(self._sampled(targets.cumulative, level, final), last, key=lambda each: each.pf)

    def _annual(self, level: float, final: bool) -> Probability:
        """It is at most the cumulative one, which holds the earlier failures too."""
        whole, earlier = self.of("cumulative", level, final), self.axis.up_to(level)[:-1]
        if len(earlier) == 0:
            return whole
        first, gone = self._sampled(targets.first_failure, level, final), whole
        if whole.pf > _SMALL:
            gone = self.of("cumulative", float(earlier[-1]), final)
        else:
            gone = attrs.evolve(whole, pf=max(whole.pf - first.pf, 0.0))
        left = np.maximum(1 - np.array([gone.pf, *gone.interval]), 1e-300)
        pf, low, high = np.minimum([first.pf, *first.interval] / left, 1.0).tolist()
        annual = Probability(pf, beta_of(pf), (low, high), first.message)
        return min(annual, whole, key=lambda each: each.pf)

    @functools.cached_property
    def levels(self) -> list[float]:
        """Those of the table."""
        updating = self._search.is_ready and updating_of(self._search.finest)
        return sorted(updating.table) if updating else targets.first_levels(self.axis)

    @waiting("Sampling the curve")
    def band(self, kind: str, levels: list[float] | None = None) -> Band:
        levels = levels or self.levels
        found = [self.of(kind, level, final=False) for level in levels]
        return Band(np.array(levels), np.array([(p.pf, *p.interval) for p in found]).T)

    @waiting("Sampling the curve")
    def band_about(self, kind: str, pf: float) -> Band:
        """Of steps, with just those levels among which it may first reach `pf`."""
        levels, start = self.levels, 0
        if kind == "annual":  # which is at most Pf in that step, over the chance of surviving all
            left = 1 - self.of("cumulative", levels[-1], final=False).interval[1]
            below = self.band("at").pf[2, :-1] < pf * left
            start = max(int(np.cumprod(below).sum()) - _BESIDE, 0)
        rows = range(start, len(levels))
        beyond = (row for row in rows if self.of(kind, levels[row], final=False).interval[0] >= pf)
        return self.band(kind, levels[start : next(beyond, len(levels)) + _BESIDE])
