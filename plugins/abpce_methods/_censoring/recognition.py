"""Recognising sentinel values, jumps and values that span decades.

A sign is never changed, so a false alarm costs information and no more. Which values to
leave out is judged by a quick sparse polynomial, whatever surrogate is fitted afterwards.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import Mask, as_signs
from abpce_methods._censoring.fold import Fold
from abpce_methods._censoring.leave_one_out import LeaveOneOut
from abpce_methods._censoring.scale_search import likeliest_scale
from abpce_methods._censoring.scales import Reciprocal, Scale
from abpce_methods._fits.fit import Fit
from abpce_methods._noise.rounding import Steps
from abpce_methods._noise.told import ErrorModel

_SMALLEST_GAP = 0.15  # of the range of the values that are kept
_LEAST_GAIN = 4.0  # in squared error, which leaving out values must bring ...
_GAIN_TIMES_GAP = 8.0  # ... and the more, the smaller the gap that sets them apart
_SCALE_GAIN = 10.0  # what a change of scale counts for, when it competes with a jump
_OFF_THE_TREND = 3.0  # usual errors, from which a rounded value that repeats is a sentinel
_OVERLOOKED = 8.0  # times the usual misfit: a fit this safe at a failed run has missed a mode


@attrs.frozen(eq=False)
class Censoring:
    """One way to take the told values: which are censored, and on what scale the others lie."""

    y: Array  # infinite where only the sign is to be used
    steps: Steps | None  # if the values are rounded
    scale: Scale | None = None
    fold: Fold | None = None
    remarks: tuple[str, ...] = ()

    @property
    def values(self) -> Array:
        """The finite ones."""
        return self.y[np.isfinite(self.y)]

    @property
    def on_scale(self) -> Array:
        """`y` as it is to be fitted. The scale has a slope of 1 at 0."""
        y = self.y.copy()
        if self.scale:
            y[np.isfinite(y)] = self.scale.forth(self.values)
        return y

    def signs_only(self, rows: Mask, remark: str) -> "Censoring":
        y = np.where(rows, as_signs(self.y), self.y)
        return attrs.evolve(self, y=y, remarks=(*self.remarks, remark))

    def rescaled(self, scale: Scale, fold: Fold | None) -> "Censoring":
        remark = "The values of g span decades, and were fitted on a logarithmic scale."
        if isinstance(scale, Reciprocal):
            remark = "The values of g head for a pole, and were fitted on a reciprocal scale."
        if fold:
            remark = "The values of g pass through a peak, as at a resonance, and were fitted so."
        return attrs.evolve(self, scale=scale, fold=fold, remarks=(*self.remarks, remark))

    def is_a_step(self, gap: float) -> bool:
        """Whether rounding alone explains this gap between two values."""
        return self.steps is not None and abs(gap) < 1.5 * self.steps.size

    def errors(self, data: TrainingData, loo: LeaveOneOut) -> ErrorModel:
        return ErrorModel(attrs.evolve(data, y=self.on_scale), self.steps, loo)


Option = tuple[Censoring, float]  # another censoring, and the gain that it must bring


def recognise(censoring: Censoring, loo: LeaveOneOut) -> Censoring:
    for step in (_sentinels, _far_values):
        values = censoring.values
        if len(values) and (np.ptp(values) > 0 or len(values) < len(censoring.y)):
            censoring = step(censoring, loo)
    return censoring


def _sentinels(censoring: Censoring, loo: LeaveOneOut) -> Censoring:
    """A repeated value at either end, or one in between that no smooth g would give."""
    places = np.unique(np.column_stack([censoring.y, loo.points]), axis=0)  # a repeat counts once
    values, counts = np.unique(places[np.isfinite(places[:, 0]), 0], return_counts=True)
    at_an_end = ((values == values[0]) & (values <= 0)) | ((values == values[-1]) & (values > 0))
    for row in np.flatnonzero((counts > 1) & (at_an_end | (counts == counts.max()))):
        value, state = values[row], "safe" if values[row] > 0 else "failed"
        remark = (
            f"The value g = {value:.6g}, which {counts[row]} runs share, was recognised as a "
            f"sentinel value for {state} by an unknown amount."
        )
        tried = censoring.signs_only(censoring.y == value, remark)
        if censoring.steps:  # rounded values repeat by themselves
            expected, error = loo.extrapolate(tried.y)
            miss = np.abs(expected - value)[censoring.y == value].mean()
            is_sentinel = miss > _OFF_THE_TREND * error + censoring.steps.size
        else:
            is_sentinel = at_an_end[row] or loo.gains(censoring.y, _LEAST_GAIN, loo.error(tried.y))
        censoring = tried if is_sentinel else censoring
    return censoring


def _cuts(censoring: Censoring) -> Iterator[Option]:
    """Censorings without the values beyond a gap."""
    for side in (-1.0, 1.0):
        outward = np.sort(side * censoring.values)
        gaps, kept_range = np.diff(outward), outward[:-1] - outward[0]
        beyond_zero = (outward[1:] > 0) & (kept_range > 0)
        wide = np.flatnonzero(beyond_zero & (gaps > _SMALLEST_GAP * kept_range))
        wide = wide[wide >= len(outward) // 3]
        ratios = gaps[wide] / kept_range[wide]
        for row in dict.fromkeys([*wide[:1], *wide[np.argsort(-ratios)[:2]]]):
            if censoring.is_a_step(gaps[row]):
                continue
            near, far = side * outward[row : row + 2]
            remark = (
                f"A jump of g between {near:.3g} and {far:.3g} was recognised: of the values on "
                f"one side, only the sign was used."
            )
            needed = max(_LEAST_GAIN, _GAIN_TIMES_GAP * kept_range[row] / gaps[row])
            yield censoring.signs_only(side * censoring.y > outward[row], remark), needed


def _far_values(censoring: Censoring, loo: LeaveOneOut) -> Censoring:
    """On the likeliest scale, unless a fit gains more by leaving out the values beyond a jump."""
    u, step = loo.points[np.isfinite(censoring.y)], censoring.steps.size if censoring.steps else 0.0
    found = likeliest_scale(TrainingData(loo.inputs, u, censoring.values, step=step))
    scaled = censoring.rescaled(*found) if found else censoring
    options = [] if scaled.fold else [*_cuts(censoring)]
    if not options:
        return scaled
    errors = [loo.error(option.y) for option, _ in options]
    best = np.argmin(np.multiply(errors, [needed for _, needed in options]))
    chosen, needed = options[best]
    if found and _SCALE_GAIN * loo.error(scaled.on_scale) < needed * errors[best]:
        return scaled
    is_better = loo.gains(censoring.y, needed, errors[best])
    return chosen if is_better and not _hides_a_warning(chosen, censoring, loo) else scaled


def _hides_a_warning(new: Censoring, old: Censoring, loo: LeaveOneOut) -> bool:
    """Safe values that lie below where the others point are another mode's, and no jump."""
    dropped = np.isfinite(old.y) & (new.y == np.inf)
    if not dropped.any():
        return False
    expected, _ = loo.extrapolate(new.y)
    return bool(np.median(old.y[dropped] - expected[dropped]) < 0)


def overlooked_failures(fit: Fit, data: TrainingData) -> Array:
    """The values of failed runs that a fit has smoothed away. The next must respect their signs."""
    y, failed = data.y, data.y <= 0
    if not failed.any():
        return y[:0]
    best, lowest = fit.predict(data.u), fit.replicates(data.u).min(axis=1)
    far_off = (best > _OVERLOOKED * np.median(np.abs(best - y))) & (best > y.std() / 2)
    return y[failed & (lowest > 0) & (far_off | (lowest > 0).all())]
