"""Finding the fold under which the values are likeliest: its bound, its floor, and the sides."""

import math

import attrs
import numpy as np
from scipy import optimize

from abpce_core import Array, TrainingData
from abpce_methods._censoring.fold import Fold, sizes_of_f
from abpce_methods._censoring.scales import Reciprocal, bound_beyond
from abpce_methods._censoring.score import Score
from abpce_methods._surrogates.kriging import trials
from abpce_methods._surrogates.shared.warp import STRENGTHS, curvature_of, warp

_KEPT = 64  # choices of sides that stay open while further runs are taken in
_STEPS = np.arange(-9.0, 0.0)  # of the bound; a peak is up to 10,000 times the usual response
_FIRST_FLOOR = 0.6  # since a search soon has a run near the top


class Peak:
    """The values g as those of a fold.

    The `shape` holds the step of the bound, the squared floor as a share of the highest that the
    runs allow, and the strength of a warp of f.
    """

    def __init__(self, g: Array, side: float, shape: Array, sides: Array) -> None:
        self._g, self._side, self._shape, self._sides = g, side, shape, sides
        self.scale = Reciprocal(bound_beyond(g, side, shape[0]))
        heights = self.scale.forth(g) + self.scale.bound
        self._floor = math.sqrt(shape[1]) * np.abs(heights).min()
        self._f = sides * sizes_of_f(heights, self._floor)
        self._curvature = curvature_of(self._f, shape[2])

    @classmethod
    def likeliest(cls, g: Array, side: float, score: Score) -> "Peak":
        shapes = (np.array([step, _FIRST_FLOOR, 0.0]) for step in _STEPS)
        starts = (cls(g, side, shape, np.ones(len(g)))._with_new_sides(score) for shape in shapes)
        return min(starts, key=lambda peak: peak.cost(score))._improved(score, strength=0.0)

    def cost(self, score: Score) -> float:
        """The fold's own slope is left out, since it is infinite for a run at the very top."""
        slopes = self.scale.slopes(self._g) / (1 - self._curvature * self._f)
        return float(score(warp(self._f, self._curvature), slopes))

    def tuned(self, data: TrainingData) -> "Peak":
        """Under the Kriging parameters that suit its f, which tell the shape far more sharply."""
        data = attrs.evolve(data, y=self._f)
        trial = trials.around_power_law(data, gaussian=False, warped=True).tuned_to(data)
        covariance, strength = trial.covariance_and_warp()
        # With a run on the wrong side, the floor rises to it. There it can cross at no cost.
        sides = np.where(self._f == 0, -self._sides, self._sides)
        return Peak(self._g, self._side, self._shape, sides)._improved(Score(covariance), strength)

    def _improved(self, score: Score, strength: float) -> "Peak":
        """First the shape, and then the sides."""

        def shaped(shape: Array) -> Peak:
            return Peak(self._g, self._side, shape, self._sides)

        bounds = np.array([_STEPS[[0, -1]], (0, 1), (STRENGTHS[0], STRENGTHS[-1])])
        start = np.append(self._shape[:2], strength).clip(*bounds.T)
        found = optimize.minimize(lambda x: shaped(x).cost(score), start, bounds=bounds, tol=1e-4)
        moved = shaped(found.x)
        return min(moved, moved._with_new_sides(score), key=lambda peak: peak.cost(score))

    def _with_new_sides(self, score: Score) -> "Peak":
        options = np.array([self._f, -self._f])
        options = np.where(self._curvature * options < 1, options, self._f)  # the warp has a pole
        chosen = _likeliest_of(warp(options, self._curvature), score.whiten)
        return Peak(self._g, self._side, self._shape, np.copysign(1.0, chosen))

    @property
    def has_two_sides(self) -> bool:
        """Whether runs have come down on both. A response that runs away shows only one."""
        return len(set(self._sides[self._g * self._side > 0])) == 2

    @property
    def fold(self) -> Fold:
        return Fold(self.scale.bound, self._floor, self.scale.forth(self._g)[self._sides < 0])


def _likeliest_of(options: Array, whiten: Array) -> Array:
    """One of the two `options` (2, N) for each run, such that |whiten values| is least.

    That matrix is lower triangular, so each run adds a term that needs only the choices before it.
    The best few are kept at each step: the M-algorithm of Anderson and Mohan (1984).
    """
    values, costs = options[:1], np.zeros(1)
    for run in range(options.shape[1]):
        before = values[:, :run] @ whiten[run, :run]
        both = (costs + (before + whiten[run, run] * options[:, [run]]) ** 2).ravel()
        best = np.argsort(both)[:_KEPT]
        option, parents = np.divmod(best, len(costs))
        values, costs = values[parents], both[best]
        values[:, run] = options[option, run]
    return values[0]
