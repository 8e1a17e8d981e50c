"""The list of scales that the values may be fitted on. The likeliest is chosen."""

import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize

from abpce_core import Array, TrainingData
from abpce_methods._censoring.fold import Fold
from abpce_methods._censoring.leave_one_out import fewest_values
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


def likeliest_scale(data: TrainingData) -> tuple[Scale, Fold | None] | None:
    """None if the values do about as well as they are, or on a mild logarithm."""
    g = data.y
    if len(g) < fewest_values(data.u.shape[1]) or np.ptp(g) == 0:
        return None
    score = Score.usual(data)

    def cost(scale: Scale) -> float:
        return score(scale.forth(g), scale.slopes(g))

    plain, steep = score(g, np.ones(len(g))), []
    steps = _STEPS[np.abs(g).max() * np.exp(_STEPS) > data.step]  # rounding hides any finer bend
    for family in _families(g):
        for step, scale in zip(steps, map(family, steps), strict=True):
            if np.ptp(np.log(scale.slopes(g))) > math.log(_DECADES):
                steep.append((cost(scale), step, family))
            elif isinstance(scale, Logarithm):
                plain = min(plain, cost(scale))
    steep = [tried for tried in steep if tried[0] < plain + _LEAST_GAIN]  # a peak may make that up
    if not steep:
        return None
    _, step, family = min(steep, key=lambda tried: tried[0])
    around = max(step - 1, steps[0]), step + 1
    scale = family(optimize.minimize_scalar(lambda step: cost(family(step)), bounds=around).x)
    if not isinstance(scale, SignedLogarithm):
        peak = Peak.likeliest(g, math.copysign(1, scale.bound), score)
        if peak.has_two_sides and peak.cost(score) < min(cost(scale), plain) - _LEAST_GAIN:
            peak = peak.tuned(data).tuned(data)
            return peak.scale, peak.fold
    return (scale, None) if cost(scale) < plain - _LEAST_GAIN else None
