"""The probabilities of one state of a curve's study, each sampled when it is first asked for."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from abpce_core import Method
from abpce_methods.api import Analysis, Probability
from abpce_questions._curves import targets
from abpce_questions._curves.axis import Axis
from abpce_questions._curves.weights import Band
from abpce_questions._weighing.components import FINAL_COV, SEARCH_COV, Weighing, probability_of
from abpce_questions._weighing.scene import Histories
from abpce_questions._weighing.updating import Answer, Updating

KINDS = "at", "cumulative", "annual"
UNKNOWN = Probability(math.nan, math.nan, (0.0, 1.0))

_TARGETS: dict[str, Callable[..., Answer]] = {
    "at": targets.at_level,
    "cumulative": targets.cumulative,
    "first": targets.first_failure,
}
_FIRST_KNOTS, _MOST_KNOTS, _GAP = 11, 33, 0.5  # of a table; the gap is in beta
_TABLE_COV = 0.02


class Answers:
    def __init__(
        self,
        axis: Axis,
        smallest: float,
        method: Method,
        analysis: Analysis | None,
        refit: Callable[[], Analysis | None],
    ) -> None:
        """`refit` gives the analysis again, in a copy that pickle has made."""
        assert isinstance(method.estimator, Weighing)
        self.axis, self.smallest, self._refit = axis, smallest, refit
        vars(self)["_analysis"] = analysis
        self._weighing = method.estimator
        self._known: dict[tuple[str, float, float], Probability] = {}

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "_analysis"}

    @functools.cached_property
    def _analysis(self) -> Analysis | None:
        return self._refit()

    def of(self, kind: str, level: float, cov: float = FINAL_COV) -> Probability:
        if (kind, level, cov) not in self._known:
            found = (
                self._annual(level, cov) if kind == "annual" else self._sampled(kind, level, cov)
            )
            self._known[kind, level, cov] = found
        return self._known[kind, level, cov]

    def _sampled(self, kind: str, level: float, cov: float) -> Probability:
        if self._analysis is None:
            return UNKNOWN
        target = functools.partial(_TARGETS[kind], self.axis, level)
        estimator = attrs.evolve(self._weighing, target=target, final_cov=cov)
        found = probability_of(self._analysis, estimator, f"{kind} {level}")
        if found.pf < self.smallest:
            note = f"That is below smallest_pf, {self.smallest:g}, where the search has not looked."
            interval = 0.0, max(found.interval[1], self.smallest)
            return attrs.evolve(found, interval=interval, message=note)
        return found

    def _annual(self, level: float, cov: float) -> Probability:
        first, earlier = self._sampled("first", level, cov), self.axis.up_to(level)[:-1]
        if len(earlier) == 0:
            return first
        # A small probability of having failed needs no precision, and most are small.
        gone = self.of("cumulative", float(earlier[-1]), SEARCH_COV)
        gone = self.of("cumulative", float(earlier[-1]), cov) if gone.pf > SEARCH_COV else gone
        left = np.maximum(1 - np.array([gone.pf, *gone.interval]), 1e-300)
        pf, low, high = np.minimum([first.pf, *first.interval] / left, 1.0).tolist()
        return Probability(pf, -float(special.ndtri(pf)), (low, high), first.message)

    @functools.cached_property
    def levels(self) -> list[float]:
        """Those of the table: even ones, and more where the curve is steep."""
        axis, first = self.axis, [*np.linspace(self.axis.low, self.axis.high, _FIRST_KNOTS)]
        if axis.steps is not None:  # the cumulative Pf doubles in the second, and in the fourth
            first += [*axis.steps[1:4:2]]
        if self._analysis is None or math.isnan(self.of("at", axis.low, _TABLE_COV).pf):
            return sorted(set(axis.nearest(np.array(first)).tolist()))
        rng, state = self._analysis.rng("peak"), self._analysis.limit_state.as_told()
        updating = Updating(Histories(self._weighing.scene, state), SEARCH_COV, rng)
        peak = axis.nearest(np.array(targets.likeliest_level(axis, updating, rng)[:1]))

        def pf_at(level: float) -> float:
            return self.of("at", level, _TABLE_COV).pf

        if len(peak) and pf_at(float(peak[0])) > max(map(pf_at, axis.nearest(np.array(first)))):
            first += [*peak]
        return axis.knots(pf_at, first, self.smallest, gap=_GAP, most=_MOST_KNOTS)

    def band(self, kind: str) -> Band:
        found = [self.of(kind, level, _TABLE_COV) for level in self.levels]
        return Band(np.array(self.levels), np.array([(p.pf, *p.interval) for p in found]).T)
