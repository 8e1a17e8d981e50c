"""beta at one design, by line sampling on fixed lines: deterministic, and smooth in the design."""

import functools
from collections.abc import Callable

import attrs
import numpy as np
from scipy import linalg, optimize, special
from scipy.stats import qmc

from abpce_core import Array, Inputs
from abpce_methods.api import Fit, LimitState, Mapped

_REACH = 8.0  # standard deviations along a line, and so the largest beta that is measured
_GRID = np.linspace(-_REACH, _REACH, 25)
_CELL = _GRID[1] - _GRID[0]
_STEP = 0.05  # standard deviations, for finite differences
FEW_LINES, MANY_LINES = 32, 256
_NEAR = 1.5  # in beta: within this of a level, the roots tell how sure the replicates are
_SLIGHT = 1e-3  # of the heaviest point of a quantile; lighter ones are not worth evaluating


@attrs.frozen(eq=False)
class Variables:
    """What is random at one design: its inputs, and then the errors of a noisy run."""

    inputs: Inputs
    errors: int
    posterior: tuple[Array, Array] | None = None  # the mean and the root of the inputs' covariance

    @property
    def dimension(self) -> int:
        return self.inputs.dimension + self.errors

    def to_physical(self, u: Array) -> Array:
        own = u[:, : self.inputs.dimension]
        if self.posterior:
            own = self.posterior[0] + own @ self.posterior[1]
        return self.inputs.to_physical(own)

    def in_span(self, span: Inputs, u: Array) -> Array:
        inside = span.to_standard(self.to_physical(u), nearest=True)
        return np.hstack([inside, u[:, self.inputs.dimension :]]) if self.errors else inside


@attrs.frozen(eq=False, kw_only=True)
class AtDesign(Mapped):
    """An ensemble over many designs, seen in the standard normal space of one design."""

    variables: Variables
    scatter: float = 0.0  # lent to a g that has none of its own, through the first input

    def threshold_at(self, u: Array) -> Array:
        return self.scatter * u[:, 0]

    def alone(self) -> LimitState:
        return LimitState([self], self.variables.dimension)

    tally = Fit.tally  # a pool's single precision would lose a scatter that is tiny in the span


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
    axis = np.sqrt(np.arange(2.0, dimension + 2))
    axis /= np.linalg.norm(axis)
    if dimension == 1:
        return axis, np.zeros((1, 1)), np.ones(1)
    z = special.ndtri(qmc.Sobol(dimension - 1, seed=0).random(count // 2))
    z, width = np.vstack([z, -z]), 1 + 1 / (dimension - 1)
    weights = np.exp(-(width**2 - 1) * (z**2).sum(axis=1) / 2)
    return axis, width * z @ linalg.null_space(axis[None]).T, weights / weights.sum()


def _beta(failing: Array, safe: Array) -> Array:
    """From whichever mass is smaller, since the other has lost its digits."""
    return np.where(failing < safe, -1, 1) * special.ndtri(np.minimum(failing, safe))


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

    def __init__(self, g: AtDesign, target: float, count: int) -> None:
        self.g, self.target, self.count, dimension = g, target, count, g.variables.dimension
        first, _ = downhill(g.predict, np.zeros((1, dimension)))
        second, (self.slope,) = downhill(g.predict, target * first)
        self.direction = (first + 2 * second)[0] / np.linalg.norm(first + 2 * second)
        axis, feet, self.weights = _feet(dimension, count)
        mirror = axis + self.direction  # Householder's reflection of the axis onto the lines
        self.feet = feet - np.outer(feet @ mirror, 2 * mirror / (mirror @ mirror + 1e-300))
        points = self.feet[:, None] + _GRID[:, None] * self.direction
        self._values = values = g.predict(points.reshape(-1, dimension)).reshape(len(feet), -1)
        self._top = target * self.direction[None]
        self._fails_first = values[:, 0] <= 0
        self._line, cell = np.nonzero(np.diff(values <= 0, axis=1))
        self._roots, self._slopes = self._refine(
            _GRID[cell], _GRID[cell + 1], values[self._line, cell], values[self._line, cell + 1]
        )
        self.beta = float(np.clip(self._beta_with(self._roots[:, None])[0], -_REACH, _REACH))
        if abs(self.beta) == _REACH:  # carried on linearly, so that an optimiser still sees a slope
            end = float(values[:, -1 if self.beta > 0 else 0] @ self.weights) / self.slope
            self.beta += float(np.arcsinh(max(end, 0) if self.beta > 0 else min(end, 0)))

    def _refine(self, a: Array, b: Array, at_a: Array, at_b: Array) -> tuple[Array, Array]:
        """Roots by false position, and the slope of g along the line there."""
        slopes = (at_b - at_a) / (b - a)
        for _ in range(2 if len(a) else 0):
            t = a + (b - a) * at_a / (at_a - at_b)
            value = self.g.predict(self.feet[self._line] + np.outer(t, self.direction))
            left = (value <= 0) == (at_a <= 0)
            a, at_a = np.where(left, t, a), np.where(left, value, at_a)
            b, at_b = np.where(left, b, t), np.where(left, at_b, value)
        return a + (b - a) * at_a / (at_a - at_b), slopes

    def _beta_with(self, roots: Array) -> Array:
        """beta for each column of `roots`. A root t adds +-Phi(-t) to its line's failing mass."""
        into_failure = -np.sign(self._slopes) * self.weights[self._line]
        failing = self.weights @ self._fails_first + into_failure @ special.ndtr(-roots)
        flips = np.bincount(self._line, minlength=len(self.feet))
        fails_last = self._fails_first ^ (flips % 2 == 1)
        safe = self.weights @ ~fails_last + into_failure @ special.ndtr(roots)
        return _beta(np.clip(failing, 1e-300, 1), np.clip(safe, 1e-300, 1))

    def quantile(self) -> "Quantile":
        """The level with P(g <= level) = Phi(-target), for a g that is linear in each cell.

        Each crossing t of that level weighs phi(t) / |dg / dt|, its part in the density of g there.
        """
        before, after = self._values[:, :-1], self._values[:, 1:]
        rise = np.where(after == before, 1e-150, after - before)
        below, pf = special.ndtr(_GRID), special.ndtr(-self.target)

        def crossings(level: float) -> Array:
            return _GRID[:-1] + _CELL * np.clip((level - before) / rise, 0, 1)

        def excess(level: float) -> float:
            up_to = special.ndtr(crossings(level))
            failing = np.where(rise > 0, up_to - below[:-1], below[1:] - up_to)
            return float(self.weights @ failing.sum(axis=1) - pf)

        low, high = self._values.min(), self._values.max()
        if not excess(low) < 0 < excess(high):
            return Quantile(self._top, np.ones(1), self.slope)
        level = optimize.brentq(excess, low, high, xtol=1e-4 * self.slope, disp=False)
        line, cell = np.nonzero((before <= level) != (after <= level))
        t, slopes = crossings(level)[line, cell], np.abs(rise[line, cell]) / _CELL
        densities = self.weights[line] * np.exp((self.target**2 - t**2) / 2) / slopes
        if not 0 < densities.sum() < np.inf:
            return Quantile(self._top, np.ones(1), self.slope)
        counts = densities > _SLIGHT * densities.max()
        u = self.feet[line[counts]] + np.outer(t[counts], self.direction)
        return Quantile(u, densities[counts] / densities[counts].sum(), 1 / float(densities.sum()))

    def replicates(self, level: float) -> tuple[Array, Array, Array]:
        """Each replicate's beta, and weighted points where a run would sharpen it.

        Near `level`, replicates move the roots. Far from it, what matters is how sure they are
        of the sign of g at that level.
        """
        if abs(self.beta - level) < _NEAR and len(self._roots):
            u = self.feet[self._line] + np.outer(self._roots, self.direction)
            shifts = (self.g.predict(u)[:, None] - self.g.replicates(u)) / self._slopes[:, None]
            density = self.weights[self._line] * np.exp(-(self._roots**2) / 2)
            return self._beta_with(self._roots[:, None] + shifts), u, density
        u = self.feet + level * self.direction
        best, replicates = self.weights @ self.g.predict(u), self.weights @ self.g.replicates(u)
        change = (replicates - best) / (abs(best) + 1e-300)
        return self.beta + abs(self.beta - level) * change, u, self.weights
