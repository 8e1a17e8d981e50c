"""The steep scale on which the values are likeliest."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from abpce_core import Array, TrainingData
from abpce_methods._censoring.fold import Fold
from abpce_methods._censoring.peak import Peak
from abpce_methods._censoring.scales import (
    Logarithm,
    Reciprocal,
    Scale,
    SignedLogarithm,
    bound_beyond,
)
from abpce_methods._censoring.score import Score

_DECADES = 100.0  # by which a scale's slope varies over the runs; a milder one is left to the fit
_LEAST_GAIN = 8.0  # in log-likelihood, since the usual parameters are only roughly right
_STEPS = np.arange(-28.0, 2.0)  # e-folds of the values' size, down to their last digits


def _families(g: Array) -> Iterator[Callable[[float], Scale]]:
    yield lambda step: Logarithm(bound_beyond(g, 1, step))
    yield lambda step: Logarithm(bound_beyond(g, -1, step))
    yield lambda step: Reciprocal(bound_beyond(g, 1, step))
    yield lambda step: Reciprocal(bound_beyond(g, -1, step))
    yield lambda step: SignedLogarithm(np.abs(g).max() * math.exp(step))


def likeliest_scale(data: TrainingData, may_fold: bool = True) -> tuple[Scale, Fold | None] | None:
    """None if the values do about as well as they are, or on a mild logarithm."""
    g, score = data.y, Score.usual(data)

    def cost(scale: Scale) -> float:
        return float(score(scale.forth(g), scale.slopes(g)))

    steps = _STEPS[np.abs(g).max() * np.exp(_STEPS) > data.step]  # rounding hides any finer bend
    grid = [(family, step) for family in _families(g) for step in steps]
    scales = [family(step) for family, step in grid]
    slopes = np.array([scale.slopes(g) for scale in scales])
    costs = score(np.array([scale.forth(g) for scale in scales]), slopes)
    is_steep = slopes.max(axis=1) > _DECADES * slopes.min(axis=1)
    is_mild = ~is_steep & [isinstance(scale, Logarithm) for scale in scales]
    plain = costs[is_mild].min(initial=score(g, np.ones(len(g))))
    costs[~is_steep] = np.inf
    if costs.min() > plain + _LEAST_GAIN:  # a peak may make up for less
        return None
    family, step = grid[costs.argmin()]
    around = max(step - 1, steps[0]), step + 1
    scale = family(optimize.minimize_scalar(lambda step: cost(family(step)), bounds=around).x)
    if may_fold and not isinstance(scale, SignedLogarithm):
        peak = Peak.likeliest(g, math.copysign(1, scale.bound), score)
        if peak.has_two_sides and peak.cost(score) < min(cost(scale), plain) - _LEAST_GAIN:
            peak = peak.tuned(data).tuned(data)
            return peak.scale, peak.fold
    return (scale, None) if cost(scale) < plain - _LEAST_GAIN else None
