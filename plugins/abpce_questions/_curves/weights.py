"""A tabulated curve between its levels, and weighed by a distribution or a hazard curve."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, as_marginal
from abpce_methods.api import Probability, beta_of

_FINE = 40  # parts between two levels of the table
_STRIDES = np.geomspace(0.01, 100, 200)  # beyond an end, in widths of the table's last two parts
_LEFT_OUT = 0.1  # of the total: an assumption that may change it by more is stated
_WEAKER_EVENTS = 1.0  # a year, at most, below a hazard table: a power law has no end
_WEAKER_ERROR = 2.0  # their share may be that many times the estimate, or nothing
_WIDEN = "The range leaves out too much: what lies {} it rests on beta going on straight. Widen it."
_EXTEND = (
    "The hazard curve {} where failure still matters, so its {} slope was continued. Extend it."
)


@attrs.frozen(eq=False)
class Band:
    levels: Array
    pf: Array  # (3, n): the estimate, and the ends of its interval

    @property
    def scores(self) -> Array:
        """-beta, kept finite."""
        return special.ndtri(self.pf.clip(1e-20, 1 - 1e-12))

    def refined(self, levels: Array | None = None) -> "Band":
        """beta is interpolated by cubics that add no bump (Fritsch and Carlson 1980)."""
        from scipy.interpolate import PchipInterpolator

        if levels is None:
            places = np.linspace(0, len(self.levels) - 1, _FINE * len(self.levels))
            levels = np.interp(places, np.arange(len(self.levels)), self.levels)
        scores = PchipInterpolator(self.levels, self.scores, axis=1)(levels)
        return Band(levels, special.ndtr(scores))


@attrs.frozen(eq=False)
class _Hazard:
    """A table of levels and the yearly rates at which they are exceeded."""

    levels: Array
    rates: Array  # all above 0
    never: float  # the first level whose rate was 0

    @classmethod
    def of(cls, given: Any) -> "_Hazard":
        try:
            pair = (list(given), list(given.values())) if isinstance(given, Mapping) else given
            table = np.array(pair, dtype=np.float64)
            levels, rates = table if len(table) == 2 else table.T
        except (TypeError, ValueError):
            levels = rates = np.zeros(1)
        is_sound = np.ndim(levels) == 1 and len(levels) > 1 and np.isfinite([levels, rates]).all()
        if not (
            is_sound
            and (np.diff(levels) > 0).all()
            and (np.diff([*rates, 0]) <= 0).all()
            and rates[1] > 0
        ):
            raise InputError(
                "total takes a distribution, or a hazard curve: rising intensities, and the yearly "
                "rates at which they are exceeded, which must fall. Two must be above 0."
            )
        return cls(levels[rates > 0], rates[rates > 0], levels[rates == 0].min(initial=np.inf))

    def exceeded(self, levels: Array) -> Array:
        """A power law between two rows, and beyond the table that of its nearest two."""
        from scipy.interpolate import make_interp_spline

        known, wanted = self.levels, levels
        if known[0] > 0:
            known, wanted = np.log(known), np.log(levels.clip(min=np.finfo(float).tiny))
        logs = make_interp_spline(known, np.log(self.rates), k=1)(wanted)
        most = np.log(self.rates[0] + _WEAKER_EVENTS)
        return np.where(levels < self.never, np.exp(logs.clip(max=most)), 0.0)


def _chance_of_exceeding(distribution: Any, levels: Array) -> Array:
    scores = np.linspace(-9, 9, 7201)
    rows = np.searchsorted(as_marginal(distribution).from_score(scores), levels, "right")
    return special.ndtr(-scores[rows.clip(max=len(scores) - 1)])


def _beyond(band: Band, end: int) -> tuple[Array, Array]:
    """Levels outward from the first or last, and Pf up to each of them and then for all the rest.

    beta goes on straight in the level or its logarithm. The interval reaches 0 unless the curve
    rises towards that end, and 1 unless it falls.
    """
    forth, back = (np.log, np.exp) if band.levels[0] > 0 else (np.asarray, np.asarray)
    places, scores = forth(band.levels), band.scores[0]
    inner = min(2, len(places) - 1) if end == 0 else max(-3, -len(places))
    with np.errstate(over="ignore"):
        levels = np.nan_to_num(back(places[end] + _STRIDES * (places[end] - places[inner])))
    middles = (np.append(0, _STRIDES) + np.append(_STRIDES, _STRIDES[-1])) / 2
    pf = special.ndtr(scores[end] + middles * (scores[end] - scores[inner]))
    _, low, high = band.pf[:, end]
    rises = low > np.median(band.pf[0])
    falls = not rises and high < band.pf[1].max()
    return levels, np.array(np.broadcast_arrays(pf, low * rises, high if falls else 1.0))


def total(band: Band, weight: Any) -> Probability:
    """The integral of Pf over how often each level occurs.

    The estimate continues both the curve and a hazard table beyond their ends. The interval holds
    the other readings.
    """
    (lower, pf_below), (higher, pf_above), fine = (
        _beyond(band, 0),
        _beyond(band, -1),
        band.refined(),
    )
    levels = np.concatenate([lower[::-1], fine.levels, higher])
    pf = np.hstack([pf_below[:, ::-1], (fine.pf[:, 1:] + fine.pf[:, :-1]) / 2, pf_above])

    if isinstance(weight, Mapping | list | tuple | np.ndarray):
        hazard = _Hazard.of(weight)
        exceeded, first, last = hazard.exceeded(levels), hazard.rates[0], hazard.rates[-1]
    else:
        exceeded, first, last = _chance_of_exceeding(weight, levels), 1.0, 0.0
    exceeded = np.concatenate([[max(first, exceeded[0])], exceeded, [0.0]])
    shares = -np.diff(exceeded.clip(last, first))

    weaker = pf[0] @ -np.diff(exceeded.clip(min=first))
    stronger = pf[0] @ -np.diff(exceeded.clip(max=last))
    # Events beyond the table's last row may lie at any higher level that it does not rule out.
    possible = pf[:, (exceeded[1:] <= last) & (exceeded[:-1] > 0)]
    least, most = last * possible[1].min(), last * possible[2].max()
    outside_table = [weaker + stronger, least, _WEAKER_ERROR * weaker + most]
    estimate, low, high = (pf @ shares + outside_table).tolist()

    doubts, outside = (pf[2] - pf[1]) * shares, len(_STRIDES) + 1
    assumptions = {
        _WIDEN.format("below"): doubts[:outside].sum(),
        _WIDEN.format("above"): doubts[-outside:].sum(),
        _EXTEND.format("starts", "first"): weaker,
        _EXTEND.format("ends", "last"): most - least,
    }
    notes = [note for note, change in assumptions.items() if change > _LEFT_OUT * estimate]
    beta = beta_of(min(estimate, 1.0))
    return Probability(estimate, beta, (min(low, estimate), max(high, estimate)), " ".join(notes))
