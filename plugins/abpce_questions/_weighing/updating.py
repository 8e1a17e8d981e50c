"""Pf given the observations: E[fails x likelihood] / E[likelihood], for each replicate.

Both means are found by importance sampling. Each replicate judges the observations by itself, so
the doubt about them is part of the interval.
"""

import functools
import math
from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Estimate, Pool
from abpce_methods.api import Fit, LimitState, density_on, equally_likely, failure_regions
from abpce_questions._weighing.observations import Survived
from abpce_questions._weighing.posterior import Affine, near_posterior
from abpce_questions._weighing.scene import Histories

Levels = Callable[[Array], Array | None]  # the level's score in each history
Share = Callable[[Array], Array]  # how much each failing history counts

_SCOUTS, _PILOT, _BLOCK, _MOST_BLOCKS = 500, 2000, 8000, 20  # points, but for the last
_BESIDE_A_RUN = 0.15  # standard deviations
_REFITS = 2  # of a density whose pilot is poor
_POOR = 0.08  # a pilot's CoV
_CANDIDATES, _FAILURES = 1000, 200
_MISCLASSIFIED = math.sqrt(2 / math.pi)  # the mass in doubt, over the move of Pf that it implies
SMALLEST = 1e-16  # no walk goes further


@attrs.frozen(eq=False)
class Doubt:
    """Points whose runs would lessen one doubt about Pf, all alike in weight."""

    u: Array
    values: Array  # (n, 1 + B): the more evenly their signs are split, the more a run tells
    size: float  # how far that doubt moves Pf


@attrs.frozen(eq=False)
class Answer:
    pf: Array  # (1 + B,) the best prediction's, and then each replicate's
    cov: float
    doubts: list[Doubt]
    failures: Array

    def estimate(self, otherwise: Array, rng: np.random.Generator) -> Estimate:
        """With the candidates of each doubt by its square, and `otherwise` if there is none."""
        pf, sizes = float(self.pf[0]), np.array([doubt.size for doubt in self.doubts])
        u, values, weights = otherwise, None, np.zeros(len(otherwise)) + 1e-300
        if sizes.any():
            counts = np.ceil(_CANDIDATES * (sizes / np.linalg.norm(sizes)) ** 2).astype(int)
            rows = [rng.permutation(len(d.u))[:n] for d, n in zip(self.doubts, counts, strict=True)]
            u = np.vstack([d.u[own] for d, own in zip(self.doubts, rows, strict=True)])
            values = np.vstack([d.values[own] for d, own in zip(self.doubts, rows, strict=True)])
            weights = np.full(len(u), _MISCLASSIFIED * sizes.max() / (_minority(values).sum() or 1))
        return Estimate(
            pf, self.pf[1:], self.cov, u, weights, self.failures, SMALLEST, values, True
        )


def _minority(values: Array) -> Array:
    failing = (values[:, 1:] <= 0).mean(axis=1)
    return np.asarray(np.minimum(failing, 1 - failing))


def _fails(limit_state: LimitState, u: Array) -> Array:
    """1 or 0, shape (n, 1 + B). Replicates are evaluated only where they disagree."""
    tally, count = limit_state.tally(Pool(u.T)), limit_state.n_replicates
    fails = np.repeat((tally.votes > 0)[:, None], 1 + count, axis=1)
    fails[:, 0] = tally.best <= 0
    if (split := (tally.votes > 0) & (tally.votes < count)).any():
        fails[split, 1:] = limit_state.replicates(u[split]) <= 0
    return fails.astype(np.float64)


@attrs.frozen(eq=False)
class _Weighed:
    """The histories of a sample that may count."""

    z: Array
    weights: Array
    factors: list[Array]  # one for each observation, and last for failure: (n, 1) or (n, 1 + B)
    drawn: int

    def masses(self, varying: int | None = None) -> Array:
        """Shape (1 + B,), or (1,). With `varying`, only that factor follows the replicates."""
        product = self.weights[:, None]
        for number, factor in enumerate(self.factors):
            product = product * (factor if varying in (None, number) else factor[:, :1])
        return np.asarray(product.sum(axis=0) / self.drawn)

    @functools.cached_property
    def best(self) -> Array:
        return np.asarray(self.weights * np.prod([f[:, 0] for f in self.factors], axis=0))

    @property
    def cov(self) -> float:
        if (total := self.best.sum()) == 0:
            return math.inf
        return math.sqrt(max(((self.best / total) ** 2).sum() - 1 / self.drawn, 0))

    def joined(self, other: "_Weighed") -> "_Weighed":
        factors = [np.vstack(pair) for pair in zip(self.factors, other.factors, strict=True)]
        weights = np.append(self.weights, other.weights)
        return _Weighed(np.vstack([self.z, other.z]), weights, factors, self.drawn + other.drawn)


@attrs.frozen(eq=False)
class _Event(Fit):
    """At most 0 where all was survived, and with `levels` the structure then fails. For scouts."""

    _of: "Updating"
    _levels: Levels | None

    def _with(self, evaluate: Callable[[Array], Array], z: Array) -> Array:
        histories, h = self._of.histories, self._of.affine(z)
        parts = [evaluate(histories.point(h, self._levels(h)))] if self._levels else []
        for number in self._of.survivals:
            parts.append(-histories.limit_state.predict(histories.observed_point(h, number)))
        return np.asarray(np.max(parts, axis=0)) if parts else np.full(len(z), -1.0)

    def predict(self, u: Array) -> Array:
        return self._with(self._of.histories.limit_state.predict, u)

    def lowest(self, u: Array) -> Array:
        return self._with(self._of.histories.limit_state.lowest, u)

    def replicates(self, u: Array) -> Array:
        return np.column_stack([self.predict(u), self.lowest(u)])


class Updating:
    """Probabilities on one fit, each sampled until its CoV is `precision`."""

    def __init__(self, histories: Histories, precision: float, rng: np.random.Generator) -> None:
        self.histories, self._precision = histories, precision
        observations = [*enumerate(histories.scene.observations)]
        self.survivals = [n for n, each in observations if isinstance(each, Survived)]
        self._measurements = [n for n, _ in observations if n not in self.survivals]
        self.affine, self._log_unit = Affine.identity(histories.dimension), 0.0
        if self._measurements:
            self.affine = near_posterior(self._log_likelihood, histories.dimension, rng)
            z = rng.standard_normal((_PILOT, histories.dimension))
            logs = self._log_likelihood(self.affine(z)) + self.affine.log_ratio(z)
            self._log_unit = float(logs[np.isfinite(logs)].max(initial=-1e300))
        self._observed = self._sample(None, None, rng) if observations else None

    def _log_likelihood(self, h: Array) -> Array:
        logs = [self.histories.log_likelihood(h, number)[:, 0] for number in self._measurements]
        return np.asarray(np.sum(logs, axis=0))

    @property
    def is_impossible(self) -> bool:
        return self._observed is not None and not self._observed.cov < 0.5

    @property
    def surprise(self) -> float:
        """How far the observations move the inputs, in standard deviations."""
        if self._observed is None or self.is_impossible:
            return math.inf if self.is_impossible else 0.0
        shares = self._observed.best / self._observed.best.sum()
        return float(np.linalg.norm(shares @ self.affine(self._observed.z)))

    def _weighed(
        self, z: Array, ratios: Array, levels: Levels | None, share: Share | None
    ) -> _Weighed:
        histories, state, h = self.histories, self.histories.limit_state, self.affine(z)
        drawn, failure = len(z), []
        if levels:
            fails = _fails(state, histories.point(h, levels(h)))
            rows = fails.sum(axis=1) > 0
            rows[0] = True  # since not every fit can be asked about no points
            z, h, ratios, failure = z[rows], h[rows], ratios[rows], [fails[rows]]
            ratios = ratios * share(h) if share else ratios
        # Each likelihood is kept relative to the best prediction's, which may be tiny.
        logs, factors = self.affine.log_ratio(z) - self._log_unit, []
        for number in range(len(histories.scene.observations)):
            if number in self.survivals:
                factors.append(1 - _fails(state, histories.observed_point(h, number)))
                continue
            own = histories.log_likelihood(h, number, with_replicates=True)
            top = own.max(axis=1).clip(-1e300)
            logs, factors = logs + top, [*factors, np.exp(own - top[:, None])]
        return _Weighed(z, ratios * np.exp(logs.clip(max=300)), factors + failure, drawn)

    def _around_failed_runs(
        self, event: LimitState, found: list[Array], rng: np.random.Generator
    ) -> list[Array]:
        """An island that the scouts have passed by, and a run has hit."""
        state, scene = self.histories.limit_state, self.histories.scene
        assert state.runs is not None
        if len(runs := state.runs[0][state.combine(state.runs[1]) <= 0]) == 0:
            return []
        h = rng.standard_normal((_SCOUTS, self.histories.dimension))
        near = rng.choice(runs, _SCOUTS) + _BESIDE_A_RUN * h[:, : runs.shape[1]]
        if scene.over:  # every other keeps a level of its own
            near[::2, scene.level_column] = h[::2, scene.level_column]
        h[:, : runs.shape[1]] = near
        z: Array = np.linalg.solve(self.affine.root, (h - self.affine.centre).T).T.astype(
            np.float64
        )
        z = z[event.lowest(z) <= 0]
        squares = (z**2).sum(axis=1)
        likeliest = min(((points**2).sum(axis=1).min() for points in found), default=np.inf)
        if squares.min(initial=np.inf) >= likeliest - 1:
            return []
        return [equally_likely(z, np.exp((squares.min() - squares) / 2), _SCOUTS // 5, rng)]

    def _sample(
        self, levels: Levels | None, share: Share | None, rng: np.random.Generator
    ) -> _Weighed:
        dimension = self.histories.dimension
        is_fine = self._precision < _POOR / 2
        event = LimitState((_Event(self, levels),), dimension)
        regions = failure_regions(event, _SCOUTS * (6 if is_fine else 1), rng)
        regions += self._around_failed_runs(event, regions, rng) if levels else []

        def drawn(size: int, centres: list[Array]) -> _Weighed:
            density = density_on(centres or [rng.standard_normal((_SCOUTS, dimension))], rng)
            z = density.draw(size, rng)
            return self._weighed(z, density.likelihood_ratio(z), levels, share)

        sample, centres = drawn(_PILOT, regions), regions
        for refit in range(_REFITS):
            is_good = sample.cov < _POOR and (refit > 0 or not is_fine)
            if is_good or sample.cov == math.inf:
                break
            centres = [*regions[-1:], equally_likely(sample.z, sample.best, _SCOUTS, rng)]
            sample = drawn(_PILOT, centres)
        for _ in range(_MOST_BLOCKS if is_fine else 0):
            if not self._precision < sample.cov < math.inf or sample.masses()[0] < SMALLEST:
                break
            sample = sample.joined(drawn(_BLOCK, centres))
        return sample

    def probability(
        self, levels: Levels, rng: np.random.Generator, share: Share | None = None
    ) -> Answer:
        """That the structure fails at these levels, each failure counted by its `share`."""
        histories, count = self.histories, 1 + self.histories.limit_state.n_replicates
        if self.is_impossible:
            return Answer(
                np.zeros(count), math.inf, [], np.empty((0, histories.limit_state.dimension))
            )
        sample, observed = self._sample(levels, share, rng), self._observed

        def pf(varying: int | None = None) -> Array:
            analysis = observed.masses(varying) if observed else 1.0
            ratios = sample.masses(varying) / np.maximum(analysis, 1e-300)
            return np.broadcast_to(np.minimum(ratios, 1.0), count)

        h = self.affine(sample.z)
        u, unit = histories.point(h, levels(h)), observed.masses()[0] if observed else 1.0
        weights = sample.weights * np.prod([f.mean(axis=1) for f in sample.factors[:-1]], axis=0)
        split = _minority(0.5 - sample.factors[-1])
        size = float(weights @ split) / (sample.drawn * unit * _MISCLASSIFIED)
        doubts = []
        if len(points := _thinned(u, weights * (split > 0), rng)):
            doubts.append(Doubt(points, histories.limit_state.values(points), size))
        for number in range(len(histories.scene.observations)):
            doubts += self._doubt_about(number, sample, float(pf(number).std()), rng)
        cov = math.hypot(sample.cov, observed.cov if observed else 0.0)
        return Answer(pf().copy(), cov, doubts, equally_likely(u, sample.best, _FAILURES, rng))

    def _doubt_about(
        self, number: int, sample: _Weighed, size: float, rng: np.random.Generator
    ) -> list[Doubt]:
        """Runs under the conditions of an observation, where replicates judge it differently."""
        histories = self.histories
        assert self._observed is not None
        parts = []
        for each in (sample, self._observed):
            others = [f.mean(axis=1) for n, f in enumerate(each.factors) if n != number]
            weights = each.weights * np.prod(others, axis=0) * each.factors[number].std(axis=1)
            parts.append((each.z, weights / (each.best.sum() or 1.0)))
        z, weights = map(np.concatenate, zip(*parts, strict=True))
        if size == 0 or len(h := self.affine(_thinned(z, weights, rng))) == 0:
            return []
        u = histories.observed_point(h, number)
        if number in self.survivals:
            return [Doubt(u, histories.limit_state.values(u), size)]
        logs = histories.log_likelihood(h, number, with_replicates=True).clip(-50)
        # Shifted as the values on a margin are, so that they vie with those on equal terms.
        shifts = logs.std(axis=1) * rng.uniform(-2, 2, len(logs)) - logs.mean(axis=1)
        return [Doubt(u, logs + shifts[:, None], size)]


def _thinned(points: Array, weights: Array, rng: np.random.Generator) -> Array:
    return np.unique(equally_likely(points, weights, _CANDIDATES // 2, rng), axis=0)
