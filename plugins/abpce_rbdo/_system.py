"""How much beta a whole system has to spare, as a cheap and smooth function of the design.

Each member's margin follows the design at one point, as in a single limit state. A sample around
those points, whose values move with the margins, then gives the system's quantile. So the optimiser
sees how the members share the risk, and how far they fail together.
"""

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array
from abpce_rbdo._lines import Quantile, downhill, stencil
from abpce_rbdo._margins import Margins
from abpce_rbdo._surrogates import Surrogates

_POINTS = 1500
_MOST_MEMBERS = 60  # the most critical
_BLUR = 0.15  # in beta, which makes the quantile smooth; the offsets take out its bias
_NEWTON_STEPS = 4
_NEAR_THE_QUANTILE = 24  # points at which the fit's doubt is judged


@attrs.frozen(eq=False, kw_only=True)
class SystemMargins(Margins):
    _members: NDArray[np.intp]  # (G,) their numbers
    _points: Array  # (G, D) where each has the target's distance
    _slopes: Array  # (G,)
    _sample: Array  # (G, n) each member's values less its margin, in units of beta
    _weights: Array  # (n,)

    @classmethod
    def at(cls, surrogates: Surrogates, design: Array, before: Margins | None = None) -> Margins:
        target, dimension = surrogates.targets[0], surrogates.variables_at(design).dimension

        def values(u: Array) -> Array:
            return surrogates.members(surrogates.standard_at(design[None], u)[0])

        at_the_median = values(stencil(dimension)).T
        directions, slopes = downhill(at_the_median)
        members = np.argsort(at_the_median[:, 0] / slopes)[:_MOST_MEMBERS]
        if not surrogates.goal.rule.is_series:
            members = np.arange(len(slopes))
        own, directions = np.arange(len(members)), directions[members]
        around = (target * directions[:, None] + stencil(dimension)).reshape(-1, dimension)
        turned, slopes = downhill(
            values(around).reshape(len(own), dimension + 1, -1)[own, :, members]
        )
        points = target * _unit(directions + 2 * turned)
        margins = values(points)[own, members] / slopes

        u, weights = _sample(points, margins, surrogates.goal.rule.is_series)
        sample = values(u).T[members] / slopes[:, None]
        whole = surrogates.goal.rule.of_rows(sample)
        distances = np.abs(whole - _quantile(whole[None], weights, target)[0])
        near = np.argsort(distances / (weights + 1e-300) ** 0.25)[:_NEAR_THE_QUANTILE]
        slope = np.median(downhill(_on_stencils(surrogates, design, u[near]))[1])
        quantile = Quantile(u[near], weights[near] / weights[near].sum(), float(slope))
        # All by name: in older attrs, kw_only holds for the inherited fields too.
        return cls(
            surrogates=surrogates,
            quantiles=[quantile],
            columns=[0],
            members=members,
            points=points,
            slopes=slopes,
            sample=sample - margins[:, None],
            weights=weights,
        )

    def joined(self, earlier: Margins, wanted: Array) -> Margins:  # type: ignore[override]
        """It has all failure regions already."""
        return self

    def parts(self, designs: Array) -> Array:
        """Each member's margin."""
        u, own = self._surrogates.standard_at(designs, self._points), np.arange(len(self._points))
        values = self._surrogates.members(u.reshape(-1, u.shape[2])).reshape(*u.shape[:2], -1)
        return (values[:, own, self._members] / self._slopes).T

    def roughly(self, parts: Array) -> Array:
        """In series, as if each member's Pf fell exponentially with its margin, and they added."""
        system, rate = self._surrogates.goal.rule, self._surrogates.targets[0] + 1
        if not system.is_series:
            return system.of_rows(parts)[None]
        return -special.logsumexp(-rate * parts, axis=0, keepdims=True) / rate

    def of_designs(self, designs: Array) -> Array:
        system, target = self._surrogates.goal.rule, self._surrogates.targets[0]
        whole = [system.of_rows(self._sample + each[:, None]) for each in self.parts(designs).T]
        best = _quantile(np.array(whole), self._weights, target)[None]
        return best + self.hope * self._spreads(designs) if self.hope else best


def _unit(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300)


def _on_stencils(surrogates: Surrogates, design: Array, u: Array) -> Array:
    around = (u[:, None] + stencil(u.shape[1])).reshape(-1, u.shape[1])
    return surrogates.at(design)[0].predict(around).reshape(len(u), -1)


def _sample(points: Array, margins: Array, is_series: bool) -> tuple[Array, Array]:
    """Unit normals at the members' points, the more at those that are critical; and the weights."""
    shares = special.softmax(-2 * margins) + 1 / len(margins)
    if not is_series:  # members fail together between their points
        pairs = (points[:, None] + points)[np.triu_indices(len(points))][:_POINTS]
        points = np.linalg.norm(points[0]) * _unit(np.vstack([pairs, points.sum(axis=0)]))
        shares = np.append(np.ones(len(pairs)), len(pairs) / 3)
    rng, shares = np.random.default_rng(0), shares / shares.sum()
    which = np.searchsorted(
        np.cumsum(shares)[:-1], (np.arange(_POINTS // 2) + 0.5) / (_POINTS // 2)
    )
    offsets = rng.standard_normal((len(which), points.shape[1]))
    u = np.vstack([points[which] + offsets, points[which] - offsets])
    return u, 1 / (len(u) * np.exp(u @ points.T - (points**2).sum(axis=1) / 2) @ shares)


def _quantile(values: Array, weights: Array, target: float) -> Array:
    """For each row, the level with sum w Phi((level - value) / blur) = Phi(-target)."""
    pf, order = special.ndtr(-target), np.argsort(values, axis=1)
    below = (np.cumsum(weights[order], axis=1) < pf).sum(axis=1).clip(max=len(weights) - 1)
    rows = np.arange(len(values))
    level = values[rows, order[rows, below]]
    for _ in range(_NEWTON_STEPS):  # on the logarithm, which is nearly linear
        z = (level[:, None] - values) / _BLUR
        mass, density = (
            special.ndtr(z) @ weights,
            np.exp(-(z**2) / 2) @ weights / (2 * np.pi) ** 0.5,
        )
        level -= (_BLUR * np.log(mass / pf) * mass / (density + 1e-300)).clip(-1, 1)
    return level
