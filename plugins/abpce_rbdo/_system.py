"""How much beta a whole system has to spare, as a cheap and smooth function of the design.

Each member's margin follows the design at one point, as in a single limit state. A sample around
those points, whose values move with the margins, then gives the system's quantile. So the optimiser
sees how the members share the risk, and how far they fail together.
"""

import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, System
from abpce_methods.api import equally_likely
from abpce_rbdo._lines import downhill, unit_rows
from abpce_rbdo._margins import Margins
from abpce_rbdo._space import Mask
from abpce_rbdo._surrogates import Surrogates

_POINTS = 1500
_MOST_MEMBERS = 60  # the most critical
_BLUR = 0.15  # in beta, which makes the quantile smooth; the offsets take out its bias
_NEWTON_STEPS = 4


class Members:
    """The critical members of a system at one design, and a sample around them."""

    def __init__(self, surrogates: Surrogates, design: Array) -> None:
        self.system, target = System.of(surrogates.goal.system), surrogates.targets[0]

        def values(u: Array) -> Array:
            return surrogates.members(surrogates.standard_at(design[None], surrogates.updated(u)))

        median = np.zeros((1, surrogates.dimension))
        (directions,), (slopes,) = downhill(values, median)
        numbers = np.arange(len(slopes))
        if self.system.is_series:
            numbers = np.argsort(values(median)[0] / slopes)[:_MOST_MEMBERS]
        own, directions = (np.arange(len(numbers)), numbers), directions[numbers]
        turned, slopes = (each[own] for each in downhill(values, target * directions))
        points = target * unit_rows(directions + 2 * turned)  # one for each member
        margins = values(points)[own] / slopes
        u, self.weights = _sample(points, margins, self.system.is_series)
        # Each member's values less its margin, in units of beta.
        self.sample = (values(u)[:, numbers] / slopes - margins).T
        self.points, self.own, self.slopes = surrogates.updated(points), own, slopes


@attrs.frozen(eq=False, kw_only=True)
class SystemMargins(Margins):
    """Its quantile, which is that of the whole on lines, only tells of the fit's doubt."""

    members: Members

    def joined(self, earlier: Margins, wanted: Mask) -> Margins:
        """It has all failure regions already."""
        return self

    def parts(self, designs: Array) -> Array:
        """Each member's margin."""
        members = self.members
        values = self.surrogates.members(self.surrogates.standard_at(designs, members.points))
        values = values.reshape(len(designs), len(members.points), -1)
        return (values[:, *members.own] / members.slopes).T

    def from_parts(self, parts: Array) -> Array:
        members = self.members
        whole = [members.system.of_rows(members.sample + each[:, None]) for each in parts.T]
        return _quantile(np.array(whole), members.weights, self.surrogates.targets[0])[None]

    def roughly(self, parts: Array) -> Array:
        """In series, as if each member's Pf fell exponentially with its margin, and they added."""
        system, rate = self.members.system, self.surrogates.targets[0] + 1
        if not system.is_series:
            return system.of_rows(parts)[None]
        return -special.logsumexp(-rate * parts, axis=0, keepdims=True) / rate


def _sample(points: Array, margins: Array, is_series: bool) -> tuple[Array, Array]:
    """Unit normals at the members' points, the more at those that are critical; and the weights."""
    shares = special.softmax(-2 * margins) + 1 / len(margins)
    if not is_series:  # members fail together between their points
        pairs = (points[:, None] + points)[np.triu_indices(len(points))][:_POINTS]
        points = np.linalg.norm(points[0]) * unit_rows(np.vstack([pairs, points.sum(axis=0)]))
        shares = np.append(np.ones(len(pairs)), len(pairs) / 3)
    rng, shares = np.random.default_rng(0), shares / shares.sum()
    centres = equally_likely(points, shares, _POINTS // 2, rng)
    offsets = rng.standard_normal(centres.shape)
    u = np.vstack([centres + offsets, centres - offsets])
    return u, 1 / (len(u) * np.exp(u @ points.T - (points**2).sum(axis=1) / 2) @ shares)


def _quantile(values: Array, weights: Array, target: float) -> Array:
    """For each row, the level with sum w Phi((level - value) / blur) = Phi(-target)."""
    pf, order = special.ndtr(-target), np.argsort(values, axis=1)
    below = (np.cumsum(weights[order], axis=1) < pf).sum(axis=1).clip(max=len(weights) - 1)
    rows = np.arange(len(values))
    level = values[rows, order[rows, below]]
    for _ in range(_NEWTON_STEPS):  # on the logarithm, which is nearly linear
        z = (level[:, None] - values) / _BLUR
        mass = special.ndtr(z) @ weights
        density = np.exp(-(z**2) / 2) @ weights / math.tau**0.5
        level -= (_BLUR * np.log(mass / pf) * mass / (density + 1e-300)).clip(-1, 1)
    return level
