"""An ensemble of the values, made to agree with runs that collapsed.

The result is min(f, c). f is the ensemble, with its replicates mixed anew, and c is negative where
the structure collapses. Each hypothesis on c gets replicates by its probability, given the runs.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import Mask, by_blocks, norms, rms
from abpce_methods._censoring.boundary import SHAPES, Boundary, Hypothesis, draw_from
from abpce_methods._censoring.features import Features, Shape
from abpce_methods._fits.fit import Fit, Wrapper
from abpce_methods._probit import Signs
from abpce_methods._slope import typical_slope

# c is f plus one of these: nothing, so a collapse is the far side of f; a level; a slight tilt.
_DEPARTURES = (
    Shape(offset=0, slope=0),
    Shape(offset=1.5, slope=0.01),
    Shape(offset=1.5, slope=0.2, curvature=0.02, long_waves=0.05),
)
_EXPLAINED = 1.5  # f can account for a collapse where it is fewer deviations than this above 0
_UNSEEN_BY_REPLICATES = 0.5  # an error of f at a collapse, in spreads, that no mix of them has
_LEAST_NOISE = 3e-4  # standard deviations; a value is exact, but the sums must stay stable
_WIDEST_MIX = 1.3  # a mix of replicates is cut at this many of the ensemble's own radii


@attrs.frozen(eq=False)
class WithCollapses(Fit):
    """Column 0 of each array is the best guess, and the others are replicates."""

    _values: Fit
    _features: Features
    _mixes: Array  # (B, 1 + B) f is the prediction plus the replicates' errors times these
    _weights: Array  # (F, 1 + B) of the features in c
    _follows_f: Array  # (1 + B,) 1 if f is a term of c, else 0

    @property
    def is_a_mode_of_its_own(self) -> bool:
        return not self._follows_f[0]

    def _both(self, u: Array, columns: slice, everywhere: bool) -> tuple[Array, Array]:
        """f and c. Unless `everywhere`, f is the plain prediction where no mix changes a sign."""
        follows, mixes = self._follows_f[columns], self._mixes[:, columns]
        c = self._features.times(u, self._weights[:, columns])
        if not mixes.any():
            f = self._values.predict(u)[:, None]
            return f, c + follows * f
        best, radius = self._values.screen(u)
        radius = _WIDEST_MIX * radius[:, None]
        f = np.tile(best[:, None], len(follows))
        rows = np.full(len(u), True)
        if not everywhere:
            nearest = np.abs(c[:, follows > 0] + best[:, None]).min(axis=1, initial=np.inf)
            rows = np.minimum(nearest, np.abs(best)) <= radius[:, 0]
        if rows.any():
            errors = (self._values.replicates(u[rows]) - best[rows, None]) @ mixes
            f[rows] += np.clip(errors, -radius[rows], radius[rows])
        return f, c + follows * f if follows.any() else c

    def _g(self, u: Array, columns: slice, everywhere: bool) -> Array:
        return by_blocks(lambda block: np.minimum(*self._both(block, columns, everywhere)), u)

    def predict(self, u: Array) -> Array:
        return self._g(u, slice(1), False)[:, 0]

    def replicates(self, u: Array) -> Array:
        return self._g(u, slice(1, None), True)

    def sketch(self, u: Array) -> Array:
        return self._g(u, slice(None), False)

    def as_seen(self, u: Array, y: Array) -> Array:
        """Where a collapse is nearer than the limit, a forecast was not one of the value."""
        f, c = self._both(u, slice(1), True)
        return np.where((y > 0) & (c[:, 0] < f[:, 0]), np.inf, self._values.as_seen(u, y))


class _Runs:
    """The runs beside what the ensemble says of them, in units in which its slope is about 1."""

    def __init__(self, values: Fit, u: Array, y: Array, features: Features) -> None:
        self.collapsed, self.valued = y == -np.inf, np.isfinite(y)
        self.features, self.at_runs = features, features.at(u)
        best, size = values.predict(u), np.abs(y[self.valued])
        near = self.valued & (np.abs(y) <= np.median(size))
        self.unit = typical_slope(values, u[near]) or float(size.max()) or 1.0
        errors = (values.replicates(u) - best[:, None]) / self.unit
        self.n_replicates = errors.shape[1]
        self.failing_value = (y[self.valued] <= 0).any()
        # Where a run has a value, f is known.
        self.f = np.where(self.valued, y, best) / self.unit
        self.errors = np.where(self.valued[:, None], 0.0, errors) / math.sqrt(self.n_replicates)
        self.spread = norms(self.errors)
        misfit = rms(y[near] - best[near]) / self.unit
        own = np.hypot(_UNSEEN_BY_REPLICATES * self.spread, np.where(self.valued, 0.0, misfit))
        self.noise = np.hypot(own, _LEAST_NOISE)


class _Departure:
    """The hypothesis that c is f and a little more. It may be held to some of the runs only.

    A column of its draws holds the mix of f's replicates, the features' weights, and `follows_f`.
    """

    def __init__(self, runs: _Runs, shape: Shape, rows: Any = slice(None)) -> None:
        self._runs, self._deviations = runs, runs.features.deviations(shape)
        side = np.where(runs.collapsed, -1.0, 1.0)
        terms = side[:, None] * np.hstack([runs.errors, runs.at_runs * self._deviations])
        self._signs = Signs(terms[rows], (side * runs.f)[rows], runs.noise[rows])
        self.log_odds = self._signs.log_evidence

    def draw(self, replicates: range, rng: np.random.Generator) -> Array:
        total, root = self._runs.n_replicates, math.sqrt(self._runs.n_replicates)
        # Each draw starts as one of the ensemble's own replicates.
        own = root * np.eye(total)[:, replicates]
        before = np.vstack([own, rng.standard_normal((len(self._deviations), len(replicates)))])
        after = np.column_stack([self._signs.mean(), self._signs.update(before, rng)])
        mixes, weights = after[:total] / root, self._deviations[:, None] * after[total:]
        return np.vstack([mixes, weights, np.ones(1 + len(replicates))])


class _OwnMode:
    """The hypothesis that c has nothing to do with f. With `far_side`, f has collapses too."""

    def __init__(self, runs: _Runs, shape: Shape, far_side: Mask | None = None) -> None:
        self._total = runs.n_replicates
        rows = np.full(len(runs.f), True) if far_side is None else ~far_side
        self._boundary = Boundary(runs.features, shape, runs.at_runs[rows], ~runs.collapsed[rows])
        self._of_f = None if far_side is None else _Departure(runs, _DEPARTURES[0], ~rows)
        self.log_odds = self._boundary.log_odds
        self.log_odds += self._of_f.log_odds if self._of_f else 0.0

    def draw(self, replicates: range, rng: np.random.Generator) -> Array:
        unmixed = np.column_stack([np.zeros(self._total), np.eye(self._total)[:, replicates]])
        mixes = self._of_f.draw(replicates, rng)[: self._total] if self._of_f else unmixed
        weights = self._boundary.draw(replicates, rng)
        return np.vstack([mixes, weights, np.zeros(1 + len(replicates))])


def _hypotheses(runs: _Runs) -> list[Hypothesis]:
    found: list[Hypothesis] = [_Departure(runs, shape) for shape in _DEPARTURES]
    found += [_OwnMode(runs, shape) for shape in SHAPES]
    explained = runs.collapsed & (runs.f < _EXPLAINED * np.hypot(runs.spread, runs.noise))
    if not runs.failing_value and explained.any() and (runs.collapsed & ~explained).any():
        found += [_OwnMode(runs, shape, explained) for shape in SHAPES[:3]]
    return found


def with_collapses(values: Fit, data: TrainingData, rng: np.random.Generator) -> WithCollapses:
    """`values` was fitted to the finite ones among `data.y`, and -inf is a collapse."""
    runs = _Runs(values, data.u, data.y, Features(data.inputs, rng))
    drawn = draw_from(_hypotheses(runs), runs.n_replicates, rng)
    mixes, weights, (follows_f,) = np.split(drawn, [runs.n_replicates, -1])
    return WithCollapses(values, runs.features, mixes, runs.unit * weights, follows_f)


class Mirrored(Wrapper):
    """-g, which turns runs that are safe by an unknown amount into collapses."""

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        return -evaluate(u)

    def screen(self, u: Array) -> tuple[Array, Array]:
        best, radius = self.inner.screen(u)
        return -best, radius

    def sketch(self, u: Array) -> Array:
        return -self.inner.sketch(u)

    def as_seen(self, u: Array, y: Array) -> Array:
        return -self.inner.as_seen(u, -y)
