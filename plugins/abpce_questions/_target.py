"""The level at which Pf has a given value."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from abpce_questions._events.search import EventSearch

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


@attrs.frozen(eq=False)
class Target:
    _search_at: Callable[[float], EventSearch]
    _pf: float
    _earlier: tuple[float, float] | None = None  # the level and the slope that were found last

    @property
    def _beta(self) -> float:
        return -float(special.ndtri(self._pf))

    def _try(self, level: float, slope: float) -> Found:
        state = self._search_at(level)
        beta = -float(special.ndtri(state.steering.analysis.estimate.pf))
        return Found(level, slope, state, beta - self._beta)

    def _start(self) -> Found:
        if self._earlier:
            return self._try(*self._earlier)
        state = self._search_at(0.0).limit_state
        in_own_units = attrs.evolve(state, scales=np.ones(len(state.scales)))
        g = in_own_units.predict(np.random.default_rng(0).standard_normal((2000, state.dimension)))
        level = float(np.quantile(g, np.clip(self._pf, _BODY, 1 - _BODY)))
        return self._try(level, float(g.std()) or 1.0)

    @functools.cached_property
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

    def answer(self) -> tuple[float, tuple[float, float]]:
        """The level and its interval."""
        found, result = self.found, self.found.state.result
        if not abs(found.excess) < _SLOPE_STEP or not math.isfinite(result.beta):
            return math.nan, (-math.inf, math.inf)

        def level_if(pf: float) -> float:
            """Had the state's Pf been this."""
            excess = -float(special.ndtri(pf)) - self._beta
            return found.level + excess * slopes[excess > 0]

        slopes = [self._slope(result.beta, side) for side in (-1, 1)]
        low, high = result.interval
        level = level_if(result.pf)
        return level if math.isfinite(level) else found.level, (level_if(high), level_if(low))

    def _slope(self, beta: float, side: int) -> float:
        """Towards lower or higher levels; infinite where beta no longer follows them."""
        step = side * _SLOPE_STEP * self.found.slope
        fall = beta - self._beta - self._try(self.found.level + step, 0.0).excess
        if side * fall <= 0:
            return math.inf
        return step / fall if math.isfinite(fall) else self.found.slope
