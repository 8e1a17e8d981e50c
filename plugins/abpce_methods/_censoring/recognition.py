"""The list of ways to take the values: all on their likeliest scale, or some by their signs alone.

They are compared as the forms of a fit are, by the error of left-out runs near the limit state.
A sign is never changed, so a false alarm costs information and no more.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import Mask, as_signs
from abpce_methods._censoring import quick_fits
from abpce_methods._censoring.fold import Fold
from abpce_methods._censoring.quick_fits import can_be_fitted, extrapolated, only
from abpce_methods._censoring.scale_search import likeliest_scale
from abpce_methods._censoring.scales import Reciprocal, Scale
from abpce_methods._fits.fit import Fit
from abpce_methods._noise.rounding import Steps
from abpce_methods._noise.told import ErrorModel
from abpce_methods._surrogates.shared.left_out import error_near_zero

_SMALLEST_GAP = 0.15  # of the range of the values that are kept
_FOR_DROPPING = 6.0  # a handicap: smooth models gain up to 4 by dropping their far values
_MOST_OF_A_KIND = 2  # gaps on one side, or repeated values, that are tried
_STEEPEST = 6  # the degree of a polynomial that may follow far values better than Kriging does
_MOST_JUDGED = 1000  # runs; Kriging on more keeps the user waiting
_OFF_THE_TREND = 3.0  # usual errors, from which a rounded value that repeats is a sentinel
_OVERLOOKED = 8.0  # times the usual misfit: a fit this safe at a failed run has missed a mode


@attrs.frozen(eq=False)
class Censoring:
    """One way to take the told values: which are censored, and on what scale the others lie."""

    data: TrainingData  # whose y is infinite where only the sign is to be used
    steps: Steps | None  # if the values are rounded
    scale: Scale | None = None
    fold: Fold | None = None
    remarks: tuple[str, ...] = ()

    @property
    def valued(self) -> Mask:
        return np.isfinite(self.data.y)

    @property
    def on_scale(self) -> TrainingData:
        """As it is to be fitted. The scale has a slope of 1 at 0."""
        y = self.data.y.copy()
        if self.scale:
            y[self.valued] = self.scale.forth(y[self.valued])
        return attrs.evolve(self.data, y=y)

    @property
    def step(self) -> float:
        return self.steps.size if self.steps else 0.0

    def signs_only(self, rows: Mask, remark: str) -> "Censoring":
        data = attrs.evolve(self.data, y=np.where(rows, as_signs(self.data.y), self.data.y))
        return attrs.evolve(self, data=data, remarks=(*self.remarks, remark))

    def rescaled(self, scale: Scale, fold: Fold | None) -> "Censoring":
        remark = "The values of g span decades, and were fitted on a logarithmic scale."
        if isinstance(scale, Reciprocal):
            remark = "The values of g head for a pole, and were fitted on a reciprocal scale."
        if fold:
            remark = "The values of g pass through a peak, as at a resonance, and were fitted so."
        return attrs.evolve(self, scale=scale, fold=fold, remarks=(*self.remarks, remark))

    @property
    def errors(self) -> ErrorModel:
        return ErrorModel(self.on_scale, self.steps)


def recognise(told: Censoring) -> Censoring:
    told, repeated = _sentinels(told)
    if not can_be_fitted(told.data):
        return told
    judged = _evenly(told.data.y, _MOST_JUDGED)
    values = attrs.evolve(only(told.data, judged), step=told.step)
    found = likeliest_scale(values, may_fold=judged.sum() == told.valued.sum())
    whole = told.rescaled(*found) if found else told
    options = [each for each in (*repeated, *_cuts(told)) if can_be_fitted(only(each.data, judged))]
    if whole.fold or not options:
        return whole
    errors = quick_fits.left_out_errors(only(whole.on_scale, judged))
    errors /= whole.scale.slopes(values.y) if whole.scale else 1.0

    def scored(option: Censoring) -> tuple[float, float, Censoring]:
        """Its gain in e-folds, summed over the runs that it keeps; its score; and the option."""
        kept = only(option.data, judged & option.valued)
        before = error_near_zero(kept.y, errors[option.valued[judged]])
        score = _FOR_DROPPING * error_near_zero(kept.y, quick_fits.left_out_errors(kept))
        return len(kept.y) * np.log(before / score), score, option

    gain, score, best = max(map(scored, options), key=lambda each: each[0])
    if gain <= 0 or _hides_a_warning(best, told):
        return whole
    _, of_a_polynomial = extrapolated(values, _STEEPEST)
    return best if score < of_a_polynomial else whole


def _evenly(y: Array, most: int) -> Mask:
    """So many of the finite values, evenly from the least to the greatest."""
    rising = np.argsort(y)[np.isfinite(np.sort(y))]
    ranks = np.linspace(0, len(rising) - 1, most).round().astype(int)
    return np.isin(np.arange(len(y)), rising[ranks])


def _sentinels(told: Censoring) -> tuple[Censoring, list[Censoring]]:
    """Without the repeated values that are surely sentinels; and options for those in between."""
    y = told.data.y
    places = np.unique(np.column_stack([y, told.data.u]), axis=0)  # a repeated run counts once
    values, counts = np.unique(places[np.isfinite(places[:, 0]), 0], return_counts=True)
    if len(values) < (2 if told.valued.all() else 1):
        return told, []
    at_an_end = ((values == values[0]) & (values <= 0)) | ((values == values[-1]) & (values > 0))

    def without(row: int) -> Censoring:
        remark = (
            f"The value g = {values[row]:.6g}, which {counts[row]} runs share, was recognised as a "
            f"sentinel value for {'safe' if values[row] > 0 else 'failed'} by an unknown amount."
        )
        return told.signs_only(y == values[row], remark)

    in_doubt = []
    for row in np.flatnonzero((counts > 1) & (at_an_end | (counts == counts.max()))).tolist():
        if told.steps:  # rounded values repeat by themselves
            expected, error = extrapolated(without(row).data)
            miss = np.abs(expected - values[row])[y == values[row]].mean()
            told = without(row) if miss > _OFF_THE_TREND * error + told.step else told
        elif at_an_end[row] and not _are_alike_by_design(told.data, values[row]):
            told = without(row)
        else:
            in_doubt.append(row)
    return told, [without(row) for row in in_doubt[:_MOST_OF_A_KIND]]


def _are_alike_by_design(data: TrainingData, value: float) -> bool:
    """Safe runs at the corners of a box share a value if g is symmetric, or ignores an input."""
    sizes = np.abs(data.u[data.y == value])
    return bool(value > 0 and np.isclose(sizes, sizes[0]).all(axis=0).any())


def _cuts(told: Censoring) -> Iterator[Censoring]:
    """Without the values beyond a gap: the first that is wide, and the widest."""
    for side in (-1.0, 1.0):
        outward = np.sort(side * told.data.y[told.valued])
        gaps, kept_range = np.diff(outward), outward[:-1] - outward[0]
        beyond_zero = (outward[1:] > 0) & (kept_range > 0)
        is_wide = (gaps > _SMALLEST_GAP * kept_range) & (gaps > 1.5 * told.step)
        wide = np.flatnonzero(beyond_zero & is_wide)
        wide = wide[wide >= len(outward) // 3]
        widest = wide[np.argsort(-gaps[wide] / kept_range[wide])]
        for row in dict.fromkeys([*wide[:1], *widest[:_MOST_OF_A_KIND]]):
            near, far = side * outward[row : row + 2]
            remark = (
                f"A jump of g between {near:.3g} and {far:.3g} was recognised: of the values on "
                f"one side, only the sign was used."
            )
            yield told.signs_only(side * told.data.y > outward[row], remark)


def _hides_a_warning(option: Censoring, told: Censoring) -> bool:
    """Safe values that lie below where the others point are another mode's, and no jump."""
    dropped = told.valued & (option.data.y == np.inf)
    is_a_sentinel = dropped.sum() > 1 and np.ptp(told.data.y[dropped]) == 0
    if is_a_sentinel or not dropped.any():
        return False
    expected, _ = extrapolated(option.data)
    return bool(np.median(told.data.y[dropped] - expected[dropped]) < 0)


def overlooked_failures(fit: Fit, data: TrainingData) -> Array:
    """The values of failed runs that a fit has smoothed away. The next must respect their signs."""
    y, failed = data.y, data.y <= 0
    if not failed.any():
        return y[:0]
    best, lowest = fit.predict(data.u), fit.replicates(data.u).min(axis=1)
    far_off = (best > _OVERLOOKED * np.median(np.abs(best - y))) & (best > y.std() / 2)
    return y[failed & (lowest > 0) & (far_off | (lowest > 0).all())]
