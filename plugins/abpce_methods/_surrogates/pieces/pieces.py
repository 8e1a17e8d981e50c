"""Pieces as they are being fitted. Values are in units in which the slope of g is about 1.

The model is our own: the warped g is the least of K noisy linear models. It rests on the likelihood
in `newton`, and on the evidence framework of MacKay (1992) for the priors.
"""

import copy

import numpy as np

from abpce_core import Array
from abpce_methods._arrays import Mask
from abpce_methods._surrogates.pieces import newton
from abpce_methods._surrogates.pieces.terms import Terms
from abpce_methods._surrogates.shared.warp import warp

_OFFSET_VARIANCE = 25.0  # of a piece's constant, which is about its beta
_FIRMNESS = 0.1  # in runs: how much a prior variance resists what the weights say of it
_DAMPING = 0.8  # a full step overshoots the bounds that were not yet felt
_COOLING = 0.85  # the most by which the noise falls in a step
_WARMING = 1.02  # the most by which it rises; any faster, and kinks would be taken for noise
_LEAST_NOISE = 1e-3  # keeps the precisions finite where the pieces fit exactly
_LOOSE_BEYOND = 1.0  # from this far from the limit state, a run's noise grows with its value
_FIRST_DOUBT = 0.5  # of the usual variance
_TABLES = ("weights", "chosen", "usual", "variances", "doubts", "shares", "costs")
_USUAL_CURVATURE = 0.04  # of a warp
_LONGEST_WARP_STEP, _MOST_STRETCH = 0.05, 7.0  # they keep the warp clear of its pole
_OUTLIER = 2.0  # noise deviations
_LEAST_SHARE = 0.2  # in runs, of a piece that is kept
LEANING = 0.8  # how far the slopes of a new piece differ from the shared ones


class Runs:
    """The `values` (T, N) of the terms at the runs, and their g, which a warp turns into `y`."""

    def __init__(self, terms: Terms, values: Array, g: Array, curvature: float = 0.0) -> None:
        self.terms, self.values, self.g, self.curvature = terms, values, g, curvature
        self.y = warp(g, curvature)
        self.stretch = 1 - curvature * g  # dg / dy
        self.looseness = np.hypot(1, g / _LOOSE_BEYOND)  # of each run's noise


class Pieces:
    """Each has a constant, D slopes and some more terms, whose prior variances are learnt."""

    def __init__(self, runs: Runs, noise: float) -> None:
        self.runs, self.noise, dimension = runs, noise, runs.terms.dimension
        self.slopes = slice(1, 1 + dimension)
        self.chosen = np.empty((0, 1 + dimension), dtype=np.int64)
        # `usual` are the variances before any run, and `doubts` those of the posterior.
        self.weights, self.usual, self.variances, self.doubts = np.empty((4, 0, 1 + dimension))
        self.shares, self.costs = np.empty((0, len(runs.y))), np.empty(0)

    def copy(self) -> "Pieces":
        return copy.deepcopy(self, {id(self.runs): self.runs})

    def add(self, shared: Array, leanings: Array, below: float) -> None:
        """Planes that lean (K, D) away from the `shared` slopes, and `below` a share of runs."""
        runs, (count, dimension), size = self.runs, leanings.shape, self.weights.shape[1]
        weights, usual = np.zeros((count, size)), np.zeros((count, size))
        weights[:, self.slopes] = shared + leanings
        planes = weights[:, self.slopes] @ runs.values[self.slopes]
        weights[:, 0] = np.quantile(runs.y - planes, 1 - below, axis=1)
        usual[:, 0], usual[:, self.slopes] = _OFFSET_VARIANCE, 1 / dimension
        usual[:, self.slopes.stop :] = self.usual[:1, self.slopes.stop :] if len(self) else 0.0
        variances = usual.copy()
        variances[:, self.slopes] = leanings**2 + _FIRST_DOUBT / dimension
        chosen = np.tile(self.chosen[0] if len(self) else np.arange(size), (count, 1))
        unknown = np.zeros((count, len(runs.y))), np.zeros(count)
        added = weights, chosen, usual, variances, variances, *unknown
        for name, rows in zip(_TABLES, added, strict=True):
            setattr(self, name, np.concatenate([getattr(self, name), rows]))

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def noises(self) -> Array:
        """That of each run."""
        return self.noise * self.runs.looseness

    @property
    def support(self) -> Array:
        """How many runs each piece decides."""
        return self.shares.sum(axis=1)

    def values(self) -> Array:
        return newton.evaluate(self.runs.values, self.chosen, self.weights)

    def misses(self) -> Array:
        """How far each run lies above the least piece."""
        return self.runs.y - self.values().min(axis=0)

    def means(self) -> Array:
        """The weights' prior means: for a slope, its median over the pieces, and otherwise 0.

        Members share their loads, so their slopes are alike. Each counts by the root of its runs.
        """
        means, votes = np.zeros(self.weights.shape[1]), np.sqrt(self.support)
        if len(self) > 2 and votes.any():
            slopes, columns = self.weights[:, self.slopes], np.arange(self.runs.terms.dimension)
            order = np.argsort(slopes, axis=0)
            middle = (np.cumsum(votes[order], axis=0) >= votes.sum() / 2).argmax(axis=0)
            means[self.slopes] = slopes[order[middle, columns], columns]
        return means

    def step(self, cool: bool = False) -> None:
        """A damped Newton step of the weights, after which the priors and the noise follow."""
        runs, values, means, noise = self.runs, self.values(), self.means(), self.noises
        self.shares, precisions, pulls = newton.sites(values, runs.y, noise)
        steps, roots, leverages = newton.solve(
            runs.values,
            self.chosen,
            (precisions, pulls, noise),
            self.weights - means,
            self.variances,
        )
        self.weights += _DAMPING * steps
        self.leverages = (self.shares * leverages).sum(axis=0)
        self._learn_variances((self.weights - means) ** 2, roots)
        self._learn_noise(max(self.noise**2 * (pulls * (runs.y - values)).sum(), 0.0), cool)

    def _learn_variances(self, squares: Array, roots: Array) -> None:
        """MacKay's update, variance = (weight - mean)^2 / known, drawn to the usual variance.

        A piece's cost is minus the log of its Occam factor, plus 1 for each weight that is known.
        """
        self.doubts = np.einsum("kef,kef->kf", roots, roots)
        known = 1 - self.doubts / self.variances
        narrowing = np.log(self.variances) - 2 * np.log(np.einsum("kff->kf", roots))
        self.costs = (squares / self.variances + narrowing).sum(axis=1) / 2 + known.sum(axis=1)
        self.variances = (squares + _FIRMNESS * self.usual) / (known + _FIRMNESS)
        self.variances[:, 0] = _OFFSET_VARIANCE

    def _learn_noise(self, misfit: float, cool: bool) -> None:
        """Towards sqrt(N misfit) / (N - sum of leverages), as in Craven and Wahba (1979).

        That is the noise of cross-validation, since the variances were fitted to these runs too.
        """
        n = len(self.runs.y)
        validated = (misfit * n) ** 0.5 / max(n - self.leverages.sum(), 1.0)
        ceiling = self.noise * (_COOLING if cool else _WARMING)
        self.noise = max(min(validated, ceiling), _COOLING * self.noise, _LEAST_NOISE)

    def keep(self, rows: Mask) -> None:
        for name in _TABLES:
            setattr(self, name, getattr(self, name)[rows])

    def drop_needless(self) -> None:
        """Drop the pieces that decide no run, and one more if it costs more than it explains."""
        self.keep(self.support > _LEAST_SHARE)
        if len(self) < 2:
            return
        values = self.values()
        least, second = ((np.sort(values, axis=0)[:2] - self.runs.y) / self.noises) ** 2
        gains = np.bincount(values.argmin(axis=0), (second - least) / 2, len(self)) - self.costs
        if gains.min() < 0:
            self.keep(np.arange(len(self)) != gains.argmin())

    def add_for_outlier(self) -> None:
        """A new piece for the run that lies furthest below its forecast, if that is far."""
        errors = -self.left_out_errors() / self.noises
        errors *= np.sqrt(1 - self.leverages.clip(0, 0.99))
        run = errors.argmax()
        if errors[run] < _OUTLIER:
            return
        t = self.runs.values[self.slopes, run]
        self.add(self.means()[self.slopes], -LEANING * t[None] / (np.linalg.norm(t) + 1e-9), 0.0)
        self.weights[-1, 0] = self.runs.y[run] - self.weights[-1, self.slopes] @ t - self.noise

    def adjust_warp(self) -> None:
        """A Gauss-Newton step of the curvature, in which the weights follow.

        It lowers |misses|^2 / 2 - the log Jacobian of the warp + a normal prior. Of the `change` of
        y with the curvature, the weights take up a part, and the rest is `left` to the misses.
        """
        runs, values, noise = self.runs, self.values(), self.noises
        _, precisions, _ = newton.sites(values, runs.y, noise)
        change = (warp(runs.g, runs.curvature + 1e-6) - runs.y) / 1e-6
        sites = precisions, precisions * change, noise
        follow = newton.solve(runs.values, self.chosen, sites, 0 * self.weights, self.variances)[0]
        deciding = values.argmin(axis=0), np.arange(len(change))
        left = (change - newton.evaluate(runs.values, self.chosen, follow)[deciding]) / noise
        misses = (runs.y - values[deciding]) / noise
        share = 1 - self.leverages.mean()
        slope = misses @ left - share * (runs.g / runs.stretch).sum()
        slope += runs.curvature / _USUAL_CURVATURE**2
        step = -slope / (left @ left + _USUAL_CURVATURE**-2)
        step = np.clip(step, -_LONGEST_WARP_STEP, _LONGEST_WARP_STEP)
        if (1 - (runs.curvature + step) * runs.g).min() > 1 / _MOST_STRETCH:
            self.runs = Runs(runs.terms, runs.values, runs.g, runs.curvature + step)
            self.weights += step * follow

    def bend(self, count: int) -> None:
        """Give each piece the `count` further terms that are likeliest, given its slopes."""
        first = self.slopes.stop
        squared_slopes = self.weights[:, self.slopes] ** 2 + self.doubts[:, self.slopes]
        prior = self.runs.terms.variances(squared_slopes)
        weights, variances = np.zeros_like(prior), prior.copy()
        for table, own in ((weights, self.weights), (variances, self.variances)):
            np.put_along_axis(table, self.chosen[:, first:] - first, own[:, first:], axis=1)
        size = np.mean(self.runs.values[first:] ** 2, axis=1)
        best = np.argsort(-np.maximum(prior, weights**2) * size, axis=1)[:, :count]
        for name, table in (("weights", weights), ("variances", variances), ("usual", prior)):
            further = np.take_along_axis(table, best, axis=1)
            setattr(self, name, np.hstack([getattr(self, name)[:, :first], further]))
        self.chosen = np.hstack([self.chosen[:, :first], first + best])
        self.step()

    def left_out_errors(self) -> Array:
        """miss / (1 - leverage), as for a linear fit (Allen 1974), in units of g."""
        return self.runs.stretch * self.misses() / np.maximum(1 - self.leverages, 0.01)

    def cost(self) -> float:
        """About minus the log evidence: the runs' normal misfit in g, plus the pieces' costs."""
        misses = self.misses() / self.noises
        noise_of_g = self.noises * self.runs.stretch
        return np.log(noise_of_g).sum() + misses @ misses / 2 + self.costs.sum()
