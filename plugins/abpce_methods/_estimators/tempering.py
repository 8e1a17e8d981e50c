"""A population of points, led to where a likelihood is high and a function is at most 0.

Raising the likelihood's power from 0 to 1, with resampling and moves, keeps every peak of a
posterior (Del Moral et al. 2006). Lowering a threshold in the same way is subset simulation.
"""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._slope import gradients_of

Function = Callable[[Array], Array]

_POINTS, _FINAL_POINTS, _MOST_STAGES = 600, 2400, 40
# For each narrow direction. With fewer, some ancestors take over, and the other peaks die out.
_MOVES = 4
_BELOW = 0.15  # the share of the points that the next threshold keeps
_KEPT, _SHORTER = 0.4, 0.7  # of the points in effect, by a rise of the power; else it is shortened
_ACCEPTED = 0.3  # the share of moves to which their length is steered
_SLOPES = 100  # points at which the likelihood's gradient is taken
_INFORMATIVE = 0.3  # of the prior's precision: a direction that gains less stays round


@attrs.frozen(eq=False)
class Narrow:
    """The directions that a likelihood informs: those of its gradients (Cui et al. 2014)."""

    axes: Array  # (D, r) orthonormal
    widths: Array  # (r,) about the standard deviation of one peak along each

    @classmethod
    def of(cls, log_likelihood: Function, u: Array) -> "Narrow | None":
        with np.errstate(invalid="ignore"):
            slopes = gradients_of(log_likelihood, u[:: max(len(u) // _SLOPES, 1)])
        slopes = np.where(np.isfinite(slopes), slopes, 0.0)
        precisions, axes = np.linalg.eigh(slopes.T @ slopes / len(slopes))
        informed = precisions > _INFORMATIVE
        return (
            cls(axes[:, informed], (1 + precisions[informed]) ** -0.5) if informed.any() else None
        )

    def part_of(self, u: Array) -> Array:
        return u @ self.axes @ self.axes.T

    def stretched(self, u: Array) -> Array:
        """In units of a peak's width, so that two peaks lie far apart."""
        return u + (u @ self.axes * (1 / self.widths - 1)) @ self.axes.T


def temper(
    u: Array, power: float, log_likelihood: Function, drive: Function, draws: Draws
) -> Array:
    """Equally likely points of the posterior where `drive` is at most 0; none if none is found.

    The points `u` follow the prior times this `power` of the likelihood.
    """
    rng, size = draws.rng, _FINAL_POINTS if draws.final else _POINTS
    logs, values, threshold = log_likelihood(u), drive(u), math.inf
    narrow, lengths = Narrow.of(log_likelihood, u), [0.6, 0.6]
    for _ in range(_MOST_STAGES):
        before, threshold = threshold, max(float(np.quantile(values, _BELOW)), 0.0)
        inside = np.flatnonzero((values <= threshold) & np.isfinite(logs))
        if len(inside) == 0 or 0 < before <= threshold:
            break
        rise = 1 - power
        while (shares := special.softmax(rise * logs[inside])) @ shares * len(inside) > 1 / _KEPT:
            rise *= _SHORTER
        power = 1.0 if rise == 1 - power else power + rise
        rows = inside[equally_likely(np.arange(len(inside)), shares, size, rng)]
        u, logs, values = u[rows], logs[rows], values[rows]
        for move in range(_MOVES * (len(narrow.widths) if narrow else 1)):
            kind = move % 2 if narrow else 0
            there, log_odds = _proposed(u, narrow, kind, lengths[kind], rng)
            new_logs, new_values = log_likelihood(there), values.copy()
            moved = log_odds + power * (new_logs - logs) > -rng.exponential(size=size)
            if moved.any():  # only those are worth the surrogate's time
                new_values[moved] = drive(there[moved])
            moved &= new_values <= threshold
            u = np.where(moved[:, None], there, u)
            logs, values = np.where(moved, new_logs, logs), np.where(moved, new_values, values)
            lengths[kind] = min(lengths[kind] * math.exp(2 * (moved.mean() - _ACCEPTED)), 0.95)
        if power == 1 and threshold == 0:
            return u
    return u[:0]


def _proposed(
    u: Array, narrow: Narrow | None, kind: int, length: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A new place for each point, and the log of the prior odds for going there.

    In the narrow directions a point moves by the difference of two others (ter Braak 2006), which
    follows any shape. In the others it moves as in `descend`, which keeps the prior.
    """
    if narrow and kind:
        differences = rng.permutation(u) - rng.permutation(u)
        there = u + length * rng.lognormal(size=(len(u), 1)) * narrow.part_of(differences)
        return there, ((u**2).sum(axis=1) - (there**2).sum(axis=1)) / 2
    step = (math.sqrt(1 - length**2) - 1) * u + length * rng.standard_normal(u.shape)
    return u + (step - narrow.part_of(step) if narrow else step), np.zeros(len(u))
