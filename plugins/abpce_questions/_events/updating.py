"""The probability of an event under a weight, for each replicate.

E[fails x weight] and E[weight] are both found by importance sampling. Each replicate weighs the
observations by itself, so the doubt about them is part of the interval.
"""

import copy
import functools
import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws, Estimate, lazy
from abpce_methods.api import (
    Fit,
    ImportanceSampling,
    LimitState,
    Mapped,
    Sampled,
    Updated,
    Weighted,
    conclude,
    equally_likely,
    nothing_found,
    temper,
)
from abpce_questions._events.histories import Histories
from abpce_questions._events.observations import Measured

Function = Callable[[Array], Array]

_FIRST_POINTS = 4000  # of the prior, among which every peak of the likelihood must leave a trace
_HINTS, _BESIDE_A_RUN = 500, 0.15  # points, and their standard deviation
_CANDIDATES, _TELLING = 500, 20  # for one doubt, and the best of those
_MANY_POINTS, _DRAWN_FOR_THEM = 10_000, 60_000  # for a posterior, and for sensitivities
_MISCLASSIFIED = math.sqrt(2 / math.pi)  # the mass in doubt, over the move of Pf that it implies
_UNKNOWN = 0.5  # a CoV of the mean weight from which the observations count as ruled out
_TABLE_COV = 0.02  # of a probability in the table of a curve
_LARGEST_LOG = 50.0  # of a weight over the best prediction's largest
_LEAST_EVIDENCE = 1e-12  # of a replicate, over that of the best prediction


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
    doubts: list[Doubt]  # about the failure, in the event's space
    observation_doubts: list[Doubt]  # in the space of the fit
    failures: Array
    elsewhere: Array  # where to look if nothing is in doubt
    points: Callable[[], Updated] | None = None
    density: Any = None  # that the sample came from

    def for_the_observations(self) -> Array:
        """Points of the fit, the most telling first, if an observation is the largest doubt."""
        largest = max([*self.doubts, *self.observation_doubts], key=lambda d: d.size, default=None)
        if largest is None or largest.size == 0 or largest in self.doubts:
            return self.failures[:0]
        return largest.u[np.argsort(-_minority(largest.values))[:_TELLING]]

    def estimate(self, doubts: list[Doubt], rng: np.random.Generator) -> Estimate:
        """With the candidates of each of these doubts by its square."""
        sizes = np.array([doubt.size for doubt in doubts])
        u, values, weights = self.elsewhere, None, np.full(len(self.elsewhere), 1e-300)
        if sizes.any():
            counts = np.ceil(2 * _CANDIDATES * (sizes / np.linalg.norm(sizes)) ** 2).astype(int)
            rows = [rng.permutation(len(d.u))[:n] for d, n in zip(doubts, counts, strict=True)]
            u = np.vstack([d.u[own] for d, own in zip(doubts, rows, strict=True)])
            values = np.vstack([d.values[own] for d, own in zip(doubts, rows, strict=True)])
            weights = np.full(len(u), _MISCLASSIFIED * sizes.max() / (_minority(values).sum() or 1))
        pf, resolution = float(self.pf[0]), 1e-16
        return Estimate(
            pf, self.pf[1:], self.cov, u, weights, self.failures, resolution, values, True
        )


def _minority(values: Array) -> Array:
    failing = (values[:, 1:] <= 0).mean(axis=1)
    return np.minimum(failing, 1 - failing)


@attrs.frozen(eq=False)
class _Sure(Fit):
    """Its weighted probability is the mean weight."""

    _count: int

    def predict(self, u: Array) -> Array:
        return np.full(len(u), -1.0)

    def replicates(self, u: Array) -> Array:
        return np.full((len(u), self._count), -1.0)

    def screen(self, u: Array) -> tuple[Array, Array]:
        return self.predict(u), np.zeros(len(u))

    lowest = predict


class Updating:
    """Probabilities on one fit, given the event's observations."""

    def __init__(self, histories: Histories, sampler: ImportanceSampling, draws: Draws) -> None:
        self.histories, self._sampler, self.rng = histories, sampler, draws.rng
        self._draws = Draws(histories.dimension, draws.rng, draws.final)
        self.is_final, self._spare_rng = draws.final, draws.rng.spawn(1)[0]
        self.table: dict[float, Answer] = {}  # of a curve, by level
        self._measured, self._log_unit = None, 0.0
        self._evidence, self._cov = np.ones(1), 0.0
        self.posterior = np.zeros((1, histories.dimension))  # equally likely histories
        sure = _Sure(histories.limit_state.n_replicates)
        if histories.measurements:
            prior = self.rng.standard_normal((_FIRST_POINTS, histories.dimension))
            self._measured = temper(prior, 0.0, histories.log_likelihood, sure.predict, draws)
            if len(self._measured):
                self._log_unit = float(histories.log_likelihood(self._measured).max())
        if histories.event.given:
            self._whole = self._weighted(sure, self._weights)
            self._observed, self._cov = self._sample(self._whole), math.inf
            if self._observed and self._observed[0].cov < _UNKNOWN:
                sample = self._observed[0]
                self._evidence = np.maximum(sample.masses, _LEAST_EVIDENCE * sample.masses[0])
                self._cov, self.posterior = sample.cov, sample.failures(_CANDIDATES)

    def anew(self, final: bool) -> "Updating":
        """With the same evidence, and a sample that hangs on no other that was asked for."""
        other = copy.copy(self)
        other.rng = copy.deepcopy(self._spare_rng)
        other._draws = Draws(self.histories.dimension, other.rng, final)
        other._sampler = attrs.evolve(self._sampler, search_cov=_TABLE_COV)
        return other

    @lazy
    def surprise(self) -> float:
        """How far the observations move the inputs, or a measurement is still missed.

        Both are in standard deviations.
        """
        if self._cov == math.inf:
            return math.inf
        histories, z = self.histories, self.posterior
        logs = [
            histories.log_weights(z, number, with_replicates=False).max()
            for number, each in enumerate(histories.event.given)
            if isinstance(each, Measured)
        ]
        return max(float(np.linalg.norm(z.mean(axis=0))), math.sqrt(-2 * min(logs, default=0)))

    def _weights(self, z: Array) -> Array:
        logs = np.full((len(z), 1), -self._log_unit)
        for number in range(len(self.histories.event.given)):
            logs = logs + self.histories.log_weights(z, number)
        return np.exp(logs.clip(max=_LARGEST_LOG))

    def _weighted(self, g: Fit, weight: Function) -> Weighted:
        histories = self.histories
        return Weighted(
            LimitState([g], histories.dimension),
            weight,
            [functools.partial(histories.shortfall, number) for number in histories.survivals],
            histories.log_likelihood if histories.measurements else None,
            self._measured,
        )

    def _sample(self, event: Weighted, density: Any = None) -> Sampled | None:
        limit_state = LimitState([event], self.histories.dimension)
        return self._sampler.sample(limit_state, self._draws, density)

    def probability(
        self, levels: Function | None = None, share: Function | None = None, density: Any = None
    ) -> Answer:
        """That the structure fails at the scores `levels`, each failure counted by its `share`.

        Both are functions of the histories.
        """
        histories, rng, state = self.histories, self.rng, self.histories.limit_state

        def point(z: Array) -> Array:
            return histories.point(z, levels(z) if levels else None)

        def weight(z: Array) -> Array:
            return self._weights(z) / self._evidence * (share(z)[:, None] if share else 1.0)

        event = self._weighted(Mapped(state.as_fit(), point), weight)
        event = attrs.evolve(event, hints=self._around_failed_runs)
        sampled = self._sample(event, density) if self._cov < math.inf else None
        found = conclude(sampled[0], event.g, rng) if sampled else nothing_found(event.g, rng)
        z = np.empty((0, histories.dimension)) if found.failures is None else found.failures
        u = point(equally_likely(found.candidates, found.weights, _CANDIDATES, rng))
        values = state.values(u)
        split = _minority(values)
        size = float(found.weights.sum() * split.sum()) / _CANDIDATES / _MISCLASSIFIED
        u, first = np.unique(u[split > 0], axis=0, return_index=True)
        asked = histories.event
        modelled = [n for n, each in enumerate(asked.given) if asked.needs_the_model(each)]
        return Answer(
            np.append(found.pf, found.replicate_pf),
            math.hypot(found.cov, self._cov),
            [Doubt(u, values[split > 0][first], size)] if sampled and size else [],
            [self._doubt_about(number, z, found.pf) for number in modelled if len(z)],
            point(z),
            point(found.candidates),
            lambda: Updated(event, self._points(event, sampled), self.large_posterior()),
            sampled and sampled[1],
        )

    def _around_failed_runs(self, event: Weighted, found: list[Array]) -> list[Array]:
        """An island that the walks have passed by, and a run has hit."""
        state, rng, asked = self.histories.limit_state, self.rng, self.histories.event
        if state.runs is None or not len(runs := state.runs[0][state.combine(state.runs[1]) <= 0]):
            return []
        z = rng.standard_normal((_HINTS, self.histories.dimension))
        near = rng.choice(runs, _HINTS) + _BESIDE_A_RUN * z[:, : runs.shape[1]]
        if asked.over:  # every other keeps a level of its own
            near[::2, asked.level_column] = z[::2, asked.level_column]
        z[:, : runs.shape[1]] = near
        z = z[event.lowest(z) <= 0]
        squares = (z**2).sum(axis=1)
        likeliest = min(((points**2).sum(axis=1).min() for points in found), default=np.inf)
        if squares.min(initial=np.inf) >= likeliest - 1:
            return []
        return [equally_likely(z, np.exp((squares.min() - squares) / 2), _HINTS // 5, rng)]

    def _doubt_about(self, number: int, failures: Array, pf: float) -> Doubt:
        """Runs under the conditions of an observation, where replicates weigh it differently."""
        histories, z = self.histories, np.vstack([failures, self.posterior])
        logs = histories.log_weights(z, number)
        changes = (logs - logs[:, :1].clip(-1e300)).clip(-_LARGEST_LOG, _LARGEST_LOG)
        failing, all_alike = np.split(changes, [len(failures)])
        moves = _log_mean(failing) - _log_mean(all_alike)
        # These points show only the side on which the best prediction has weight.
        size = pf * math.sqrt(2 * np.mean(moves.clip(-1, 1) ** 2))
        need = np.abs(changes).clip(max=1.0).mean(axis=1)
        need[: len(failures)] *= len(self.posterior) / len(failures)
        rows = np.unique(equally_likely(np.arange(len(z)), need, _CANDIDATES, self.rng))
        u, changes = histories.observed_point(z[rows], number), changes[rows]
        if number in histories.survivals:
            return Doubt(u, histories.observed[number].values(u), size)
        # Shifted as the values on a margin are, so that they vie with those on equal terms.
        shifts = changes.std(axis=1) * self.rng.uniform(-2, 2, len(u)) - changes.mean(axis=1)
        return Doubt(u, changes + shifts[:, None], size)

    def large_posterior(self) -> Array:
        return self._points(self._whole, self._observed)

    def _points(self, event: Weighted, sampled: Sampled | None) -> Array:
        if sampled is None:
            return self.posterior[:0]
        density, rng = sampled[1], np.random.default_rng(0)  # so that asking twice gives the same
        z = density.draw(_DRAWN_FOR_THEM, rng)
        z = z[event.predict(z) <= 0]
        logs = event.log_likelihood(z) if event.log_likelihood else np.zeros(len(z))
        weights = density.likelihood_ratio(z) * np.exp(logs - logs.max(initial=-1e300))
        return equally_likely(z, weights, _MANY_POINTS, rng)


def _log_mean(logs: Array) -> Array:
    return special.logsumexp(logs, axis=0) - math.log(len(logs))
