"""How runs compare with their forecasts, as a sign of something that the fit lacks."""

import math

import numpy as np

from abpce_core import Run
from abpce_methods._fits.limit_state import LimitState

# A value this far from its forecast, in spreads and as a share of g at the median, shows that the
# fit lacked something, such as the shoulder of another mode.
_MISS_SPREADS, _MISS_SHARE = 3.0, 0.5
_USUAL_RADIUS = 6.0  # the share goes with the radius, as the errors of any smooth fit do
# A probe that keeps only this share of its forecast, and drops by this share of g at the median,
# has all but failed: so far out, that is within the blur of a mode's plane.
_MARGIN_LEFT, _LEAST_DROP = 0.25, 0.15
_NOISE_REACH = 4.0  # times its size: noise alone may make a probe fail that is this near


class Forecasts:
    def __init__(self, limit_state: LimitState) -> None:
        self._limit_state, fits = limit_state, limit_state.fits
        median = np.zeros((1, limit_state.dimension))
        self._usual = np.abs([fit.predict(median)[0] for fit in fits])  # the size of each output
        self._noise = np.array([_NOISE_REACH * f.noise.size if f.noise else 0.0 for f in fits])

    def _has_one_for(self, run: Run) -> bool:
        return len(run.predicted) == len(run.y) == len(self._usual)

    def was_safe(self, run: Run) -> bool:
        if len(run.predicted) == len(self._usual):
            noise = self._noise * all(map(math.isfinite, run.y))
            return not self._limit_state.fails([*np.subtract(run.predicted, noise)])
        return bool(self._limit_state.predict(np.array([run.u]))[0] > 0)

    def missed(self, run: Run, radius: float) -> bool:
        """Whether a run lies far from its forecast. A probe that fails is a surprise instead.

        Well inside the `radius` of the other runs, a fit that errs one way could as well err the
        other. Further out, a probe does no harm by being safer.
        """
        if not self._has_one_for(run):
            return False
        y, forecast, spread = np.array([run.y, run.predicted, run.spread])
        share = _MISS_SHARE * math.hypot(*run.u) / _USUAL_RADIUS
        share = share if run.probe else max(share, _MISS_SHARE)
        allowed = np.maximum(_MISS_SPREADS * spread, share * np.maximum(self._usual, forecast))
        is_outside = run.probe and math.hypot(*run.u) > radius / 2
        miss = forecast - y if is_outside else np.abs(forecast - y)
        miss = np.where(y > 0, miss, 0.0) if run.probe else miss
        return bool((np.isfinite(y) & (miss > allowed)).any())

    def relative_error(self, run: Run) -> float:
        """The forecast's error beyond any noise, as a share of g there or at the median.

        NaN if there is none to judge, as for a probe that went deep into failure on purpose.
        """
        is_deep = run.probe and not self.was_safe(run) and self._limit_state.fails(run.y)
        if is_deep or not (self._has_one_for(run) and np.isfinite(run.y).all()):
            return math.nan
        sizes = np.abs(np.vstack([run.y, run.predicted, self._usual])).max(axis=0) + 1e-300
        return float(((np.abs(np.subtract(run.y, run.predicted)) - self._noise) / sizes).max())

    def all_but_failed(self, run: Run) -> bool:
        if not (run.probe and self._has_one_for(run)):
            return False
        y, forecast = np.array([run.y, run.predicted])
        has_lost_its_margin = (y > 0) & (y < _MARGIN_LEFT * forecast)
        has_dropped = forecast - y > _LEAST_DROP * self._usual + self._noise
        return bool((has_lost_its_margin & has_dropped).any())
