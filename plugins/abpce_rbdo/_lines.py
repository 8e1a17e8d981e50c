"""beta at one design, by line sampling on fixed lines: deterministic, and smooth in the design."""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize, special
from scipy.stats import qmc

from abpce_core import Array, Ensemble, lazy

Rows = NDArray[np.intp]

_REACH = 8.0  # standard deviations along a line, and so the largest beta that is measured
_GRID = np.linspace(-_REACH, _REACH, 25)
_CELL = _GRID[1] - _GRID[0]
_STEP = 0.05  # standard deviations, for finite differences
FEW_LINES, MANY_LINES = 32, 256
_NEAR = 1.5  # in beta: within this of a level, the roots tell how sure the replicates are
_SLIGHT = 1e-3  # of the heaviest point of a quantile; lighter ones are not worth evaluating


def unit_rows(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=-1, keepdims=True) + 1e-300)


def downhill(function: Callable[[Array], Array], u: Array) -> tuple[Array, Array]:
    """At each point, and for each value there: the direction of steepest descent, and the slope."""
    stencil = _STEP * np.eye(u.shape[1] + 1, u.shape[1], -1)
    values = function(np.concatenate(u[:, None] + stencil))
    values = np.moveaxis(np.array(np.split(values, len(u))), 1, -1)
    gradient = (values[..., :1] - values[..., 1:]) / _STEP
    gradient[..., 0] += 1e-12 * np.abs(values[..., 0]) + 1e-150  # any direction suits a flat g
    return unit_rows(gradient), np.linalg.norm(gradient, axis=-1)


@functools.lru_cache(maxsize=16)
def _feet(dimension: int, count: int) -> tuple[Array, Array, Array]:
    """An arbitrary axis, points across it, and their weights.

    The points are mirrored Sobol' normals z, spread by a width to meet failure regions off to the
    side. Their weights are the likelihood ratios, in proportion to phi(width z) / phi(z).
    """
    axis = unit_rows(np.sqrt(np.arange(2, dimension + 2)))
    if dimension == 1:
        return axis, np.zeros((1, 1)), np.ones(1)
    z = special.ndtri(qmc.Sobol(dimension - 1, seed=0).random(count // 2))
    z, width = np.vstack([z, -z]), 1 + 1 / (dimension - 1)
    weights = np.exp(-(width**2 - 1) * (z**2).sum(axis=1) / 2)
    return axis, width * z @ linalg.null_space(axis[None]).T, weights / weights.sum()


@attrs.frozen(eq=False)
class Quantile:
    """The value of g that has the target's probability, as the weighted mean of g at some points.

    With the points held, that mean also changes with the design as the quantile does, since
    the derivative of a quantile q is the mean derivative of g where g = q (Hong 2009).
    """

    points: Array
    weights: Array
    slope: float  # its fall for each unit of the target


class Lines:
    """Parallel lines through the standard normal space, and where g changes sign on them.

    Pf is the weighted mean of the lines' failing normal masses (Koutsourelakis et al. 2004). They
    run downhill, by a blend of the gradients at the origin and at the target's distance.
    """

    def __init__(self, g: Ensemble, dimension: int, target: float, count: int) -> None:
        self._g, self.target, self.count = g, target, count
        (first,), _ = downhill(g.predict, np.zeros((1, dimension)))
        (second,), (self.slope,) = downhill(g.predict, target * first[None])
        self.direction = unit_rows(first + 2 * second)
        axis, feet, self._weights = _feet(dimension, count)
        mirror = unit_rows(axis + self.direction)  # Householder's, of the axis onto the lines
        self._feet = feet - 2 * np.outer(feet @ mirror, mirror)
        points = self._feet[:, None] + _GRID[:, None] * self.direction
        self._values = g.predict(np.concatenate(points)).reshape(len(feet), -1)

    def _crossings(self, level: float, steps: int = 0) -> tuple[Rows, Array, Array]:
        """The lines on which g passes this level, where, and with what slope.

        g is taken as linear in each cell, and then so many `steps` of the chord method follow.
        """
        line, cell = np.nonzero(np.diff(self._values <= level))
        slopes, start = np.diff(self._values)[line, cell] / _CELL, _GRID[cell]
        t = start + (level - self._values[line, cell]) / slopes
        for _ in range(steps if len(t) else 0):
            t += (level - self._g.predict(self._points(line, t))) / slopes
            t = t.clip(start, start + _CELL)
        return line, t, slopes

    def _points(self, line: Rows, t: Array) -> Array:
        return self._feet[line] + np.outer(t, self.direction)

    def _beta(self, level: float, line: Rows, t: Array, slopes: Array) -> Array:
        """Of g <= level, for each column of `t`. A crossing adds +-Phi(-t) to its line's mass."""
        into_failure, fails = -np.sign(slopes) * self._weights[line], self._values <= level
        failing = self._weights @ fails[:, 0] + into_failure @ special.ndtr(-t)
        safe = self._weights @ ~fails[:, -1] + into_failure @ special.ndtr(t)
        smaller = np.minimum(failing, safe).clip(1e-300)  # the other has lost its digits
        return np.sign(failing - safe) * special.ndtri(smaller)

    @lazy
    def _roots(self) -> tuple[Rows, Array, Array]:
        return self._crossings(0, steps=2)

    @lazy
    def beta(self) -> float:
        """Beyond the reach it is carried on, so that an optimiser still sees a slope."""
        beta = self._beta(0, *self._roots)
        if abs(beta) < _REACH:
            return float(beta)
        side, end = (1, -1) if beta > 0 else (-1, 0)
        beyond = side * self._values[:, end] @ self._weights / self.slope
        return side * (_REACH + math.asinh(max(beyond, 0)))

    def quantile(self) -> Quantile:
        """The level with P(g <= level) = Phi(-target).

        Each crossing t of that level weighs phi(t) / |dg / dt|, its part in the density of g there.
        """

        def spare(level: float) -> Array:
            return self._beta(level, *self._crossings(level)) - self.target

        low, high = self._values.min(), self._values.max()
        if spare(low) > 0 > spare(high):
            level = optimize.brentq(spare, low, high, xtol=1e-4 * self.slope, disp=False)
            line, t, slopes = self._crossings(level)
            densities = self._weights[line] * np.exp((self.target**2 - t**2) / 2) / np.abs(slopes)
            if 0 < densities.sum() < np.inf:
                counts = densities > _SLIGHT * densities.max()
                weights = densities[counts] / densities[counts].sum()
                return Quantile(self._points(line, t)[counts], weights, 1 / densities.sum())
        return Quantile(self.target * self.direction[None], np.ones(1), self.slope)

    def replicates(self, level: float) -> tuple[Array, Array, Array]:
        """Each replicate's beta, and weighted points where a run would sharpen it.

        Near the beta `level`, replicates move the roots. Far from it, what matters is how sure they
        are of the sign of g at that level.
        """
        g, weights, (line, t, slopes) = self._g, self._weights, self._roots
        if abs(self.beta - level) < _NEAR and len(t):
            u = self._points(line, t)
            moved = t + (g.predict(u) - g.replicates(u).T) / slopes
            return self._beta(0, line, moved.T, slopes), u, weights[line] * np.exp(-(t**2) / 2)
        u = self._feet + level * self.direction
        best = weights @ g.predict(u)
        change = (weights @ g.replicates(u) - best) / (abs(best) + 1e-300)
        return self.beta + abs(self.beta - level) * change, u, weights
