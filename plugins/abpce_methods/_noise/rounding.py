"""Seeing from the values alone that they come in steps."""

import attrs
import numpy as np

from abpce_core import Array

FEWEST_VALUES = 6  # distinct ones: by chance they lie on a grid with odds below one in a million
_NEAREST = 24  # distinct values around 0; with significant digits the step differs further out
_MOST_STEPS = 300  # in the smallest gap; finer steps are far too small to matter
_OFF_THE_GRID = 1e-3  # of a step, which leaves room for single precision
_SAME = 1e-9  # of the values' range: they differ by the arithmetic that followed the rounding


@attrs.frozen
class Steps:
    """
    Attributes
    ----------
    threshold : float
        A value stands for its step, so a run is told as failed where the smooth g is below this:
        midway between the last step that fails and the first that does not.
    """

    size: float
    threshold: float


def steps_of(y: Array) -> Steps | None:
    """Of the values around 0. Sentinel values, which lie at the ends, need not be on the grid."""
    values = _distinct(y[np.isfinite(y)])
    ordinary = _without_sentinels(values, y)
    nearest = ordinary[np.argsort(np.abs(ordinary))[:_NEAREST]]
    if not (size := _common_step(nearest) or _common_step(nearest[:-2])):
        return None
    # At a limit such as 1.00, significant digits give steps ten times as long on the safe side.
    if np.isclose(_common_step(nearest[nearest > 0]), 10 * size):
        size, nearest = 10 * size, nearest[nearest > 0]
    on_the_grid = float(nearest[0])
    last_failing = on_the_grid - size * np.ceil(on_the_grid / size - _OFF_THE_GRID)
    if ((y > 0) & (y < last_failing + size / 2)).any():  # a step on the limit was told as 2e-16
        last_failing -= size
    return Steps(size, float(last_failing + size / 2))


def _without_sentinels(values: Array, y: Array) -> Array:
    """An end that repeats, or lies far from the rest, could suggest a finer grid."""
    if len(values) <= FEWEST_VALUES:
        return values
    gaps, inner_range = np.diff(values)[[0, -1]], values[-2] - values[1]
    low, high = (gaps > inner_range) | [(y == values[end]).sum() > 1 for end in (0, -1)]
    return values[int(low) : len(values) - int(high)]


def step_of(values: Array) -> float:
    """That of any values, such as a response's; 0 if they have none."""
    distinct = _distinct(values)
    return _common_step(distinct[np.argsort(-np.abs(distinct))[:_NEAREST]])


def _distinct(values: Array) -> Array:
    rising = np.sort(values)
    if len(rising) == 0:
        return rising
    least_gap = _SAME * np.median(np.abs(rising))
    return rising[np.diff(rising, prepend=-np.inf) > least_gap]


def _common_step(values: Array) -> float:
    """The longest of which all gaps are multiples; 0 if there is none."""
    if len(values) < FEWEST_VALUES:
        return 0.0
    gaps = np.diff(np.sort(values))
    multiples = gaps / gaps.min() * np.arange(1, _MOST_STEPS + 1)[:, None]
    fits = (np.abs(multiples - multiples.round()) < _OFF_THE_GRID).all(axis=1)
    is_resolved = multiples.max(axis=1) < 1e9  # or else every float would be a whole number
    found = multiples[fits & is_resolved]
    return float(gaps.sum() / found[0].round().sum()) if len(found) else 0.0
