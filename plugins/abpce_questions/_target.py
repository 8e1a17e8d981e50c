"""The level at which Pf has a given value."""

import math
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Status, lazy
from abpce_methods.api import Result, beta_of
from abpce_questions._events.search import EventSearch
from abpce_questions._results import saying

_NEAR = 0.1  # in beta: from this near, the slope carries the rest of the way
_LONGEST_STEP = 2.5  # in beta, since the slope changes along the way
_STEPS = 12
_IDLE_STEPS = 3  # that leave beta where it was, as collapses do
_SLOPE_STEP = 0.4  # in beta: long enough that sampling errors leave the slope within 5 %
_BODY = 0.05  # a probability that a small plain sample of the surrogate can reach


@attrs.frozen(eq=False)
class Found:
    level: float
    slope: float  # the rise of the level for each unit by which beta falls
    state: EventSearch
    excess: float  # of the state's beta over the target's


@attrs.frozen(eq=False, slots=False)
class Target:
    _search_at: Callable[[float], EventSearch]
    _pf: float
    _earlier: tuple[float, float] | None = None  # the level and the slope that were found last

    def _excess(self, pf: float) -> float:
        return beta_of(pf) - beta_of(self._pf)

    def _try(self, level: float, slope: float) -> Found:
        state = self._search_at(level)
        return Found(level, slope, state, self._excess(state.steering.analysis.estimate.pf))

    def _start(self) -> Found:
        if self._earlier:
            return self._try(*self._earlier)
        state = self._search_at(0.0).limit_state
        in_own_units = attrs.evolve(state, scales=np.ones(len(state.scales)))
        g = in_own_units.predict(np.random.default_rng(0).standard_normal((2000, state.dimension)))
        level = float(np.quantile(g, np.clip(self._pf, _BODY, 1 - _BODY)))
        return self._try(level, float(g.std()) or 1.0)

    @lazy
    def found(self) -> Found:
        """By secant steps, kept within the levels that are known to be too low and too high."""
        best = now = self._start()
        too_low, too_high = -math.inf, math.inf
        idle_steps = 0
        for _ in range(_STEPS):
            if abs(now.excess) < _NEAR or idle_steps == _IDLE_STEPS:
                break
            too_low, too_high = (now.level, too_high) if now.excess > 0 else (too_low, now.level)
            level = now.level + now.slope * float(
                np.clip(now.excess, -_LONGEST_STEP, _LONGEST_STEP)
            )
            if not too_low < level < too_high:
                level = (too_low + too_high) / 2
            before, now = now, self._try(level, now.slope)
            if math.isfinite(fall := before.excess - now.excess) and abs(fall) > _NEAR:
                secant = np.clip((now.level - before.level) / fall, now.slope / 4, now.slope * 4)
                now = attrs.evolve(now, slope=float(secant))
            idle_steps = idle_steps + 1 if abs(fall) <= _NEAR else 0
            best = min(now, best, key=lambda each: abs(each.excess))
        return best

    def added_to(self, main: Result) -> Result:
        """With the level and its interval."""
        found, result = self.found, self.found.state.result
        level, interval, lines = math.nan, (-math.inf, math.inf), [main.message]
        if abs(found.excess) < _SLOPE_STEP and math.isfinite(result.beta):
            slopes = self._slope(-1), self._slope(1)
            excesses = map(self._excess, (result.pf, *result.interval))
            level, highest, lowest = (found.level + e * slopes[e > 0] for e in excesses)
            level, interval = level if math.isfinite(level) else found.level, (lowest, highest)
            if found.state.status is Status.CONVERGED:
                lines.append("The threshold of target_pf has converged.")
        else:
            lines.append(
                f"No threshold has the target_pf: the nearest Pf is {result.pf:.2e}. Collapses "
                f"always count, and Pf jumps at a value that many runs share."
            )
        main = attrs.evolve(main, level=level, level_interval=interval, at_target=result)
        return saying(main, *lines)

    def _slope(self, side: int) -> float:
        """Towards lower or higher levels; infinite where beta no longer follows them."""
        found = self.found
        step = side * _SLOPE_STEP * found.slope
        fall = self._excess(found.state.result.pf) - self._try(found.level + step, 0.0).excess
        if side * fall <= 0:
            return math.inf
        return step / fall if math.isfinite(fall) else found.slope
