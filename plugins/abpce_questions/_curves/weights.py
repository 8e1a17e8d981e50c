"""A tabulated curve between its levels, and weighed by a distribution or a hazard curve."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Probability, as_marginal

_FINE = 40  # parts between two levels of the table
_LEFT_OUT = 0.1  # of the total: beyond this, what lies outside the range is worth a warning


@attrs.frozen(eq=False)
class Band:
    levels: Array
    pf: Array  # (3, n): the estimate, and the ends of its interval

    def refined(self, levels: Array | None = None) -> "Band":
        """beta is interpolated by cubics that add no bump (Fritsch and Carlson 1980)."""
        from scipy.interpolate import PchipInterpolator

        if levels is None:
            places = np.linspace(0, len(self.levels) - 1, _FINE * len(self.levels))
            levels = np.interp(places, np.arange(len(self.levels)), self.levels)
        scores = special.ndtri(self.pf.clip(1e-20, 1 - 1e-12))
        return Band(levels, special.ndtr(PchipInterpolator(self.levels, scores, axis=1)(levels)))


def _hazard(given: Any) -> tuple[Array, Array]:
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
        and rates[0] > 0
    ):
        raise InputError(
            "total takes a distribution, or a hazard curve: rising levels, and the yearly rates at "
            "which they are exceeded, which must fall."
        )
    return levels, rates


def _exceeded(weight: Any, levels: Array) -> tuple[Array, float]:
    """How often each level is exceeded, and how often any is."""
    if isinstance(weight, Mapping | list | tuple | np.ndarray):
        known, rates = _hazard(weight)
        axis = (
            np.log if min(known[0], levels.min()) > 0 else np.asarray
        )  # rates are near power laws
        logs = np.interp(axis(levels), axis(known), np.log(np.maximum(rates, 1e-300)))
        return np.exp(logs), float(rates[0])
    marginal, scores = as_marginal(weight), np.linspace(-9, 9, 7201)
    values = marginal.from_score(scores)
    return special.ndtr(
        -scores[np.searchsorted(values, levels, "right").clip(max=len(scores) - 1)]
    ), 1.0


def _mean_beyond(band: Band, weight: Any, end: int) -> float:
    """Of Pf beyond the first or last level, with beta straight in the level or its logarithm."""
    forth, back = (np.log, np.exp) if band.levels[0] > 0 else (np.asarray, np.asarray)
    places, scores = forth(band.levels), special.ndtri(band.pf[0].clip(1e-20, 1 - 1e-12))
    inner = min(2, len(places) - 1) if end == 0 else max(-3, -len(places))
    strides = np.append(0, np.geomspace(0.01, 100, _FINE * 5))
    shares = np.abs(
        np.diff(_exceeded(weight, back(places[end] + strides * (places[end] - places[inner])))[0])
    )
    pf = special.ndtr(scores[end] + strides * (scores[end] - scores[inner]))
    return float(shares @ (pf[1:] + pf[:-1]) / 2 / shares.sum() if shares.any() else pf[0])


def total(band: Band, weight: Any) -> Probability:
    """Outside its range, beta goes on as it does at the ends.

    For the interval it may go on to 1 beyond an end towards which it rises, and otherwise to 0.
    """
    fine = band.refined()
    exceeded, whole = _exceeded(weight, fine.levels)
    inside = (fine.pf[:, 1:] + fine.pf[:, :-1]) / 2 @ -np.diff(exceeded)
    outside, ends = np.array([whole - exceeded[0], exceeded[-1]]), band.pf[:, [0, -1]]
    rises = ends[0] > np.median(band.pf[0])
    ends = np.array([ends[0], np.where(rises, ends[1], 0.0), np.where(rises, 1.0, ends[2])])
    ends[0] = [_mean_beyond(band, weight, end) for end in (0, -1)]
    pf, low, high = (inside + ends @ outside).tolist()
    low, high, ends = min(low, pf), max(high, pf), band.pf[:, [0, -1]]
    unknown = outside * np.where(rises, 1 - ends[0], ends[0])
    notes = []
    if unknown.sum() > _LEFT_OUT * pf:
        side = ("below", "above")[int(unknown.argmax())]
        notes.append(
            f"The range leaves out too much: what lies {side} it may change this by "
            f"{unknown.sum():.1e}. Widen the range."
        )
    if isinstance(weight, Mapping | list | tuple | np.ndarray):
        known, rates = _hazard(weight)
        first, last = (
            band.refined(known[[0, -1]].clip(*band.levels[[0, -1]])).pf[0] * rates[[0, -1]]
        )
        if max(first, last * (known[-1] < band.levels[-1])) > _LEFT_OUT * pf:
            notes.append("The hazard curve ends where failure still matters. Extend it.")
    return Probability(pf, -float(special.ndtri(min(pf, 1.0))), (low, high), " ".join(notes))
