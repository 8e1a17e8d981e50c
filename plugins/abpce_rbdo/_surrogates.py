"""One surrogate for each limit state, shared by all designs or by those near one."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from scipy import linalg

from abpce_core import Array, Draws, Ensemble, Goal, InputError, Run, System, lazy
from abpce_methods.api import Fit, Formula, LimitState, Mapped, fit_runs, of_one_output
from abpce_questions.events import Event, EventEstimator, only, sampler_of, with_formula
from abpce_rbdo._space import ARM, Space, slopes_of, star
from abpce_rbdo._span import median_of
from abpce_rbdo._trust_region import trust_region

_OF_A_CONSTANT = 0.02  # of its spread over the designs, which stands in for a scatter
_NO_SCATTER, _LENT_SCATTER = 1e-5, 1e-4  # of the change of g across the bounds


@attrs.frozen(eq=False, kw_only=True)
class DesignGoal(Goal):
    """Its `inputs` span those of all designs."""

    space: Space
    tolerance: float
    given: tuple[Any, ...]
    has_own_sampler: bool  # whether the user has named one for the initial design
    has_own_criterion: bool
    outputs: Sequence[str] = ()  # their names, if they have any

    @property
    def is_one_system(self) -> bool:
        """Whether there is one target for the whole. The values of a formula are always one."""
        return self.system is not None or self.reading is not None


@attrs.frozen(eq=False, kw_only=True)
class AtDesign(Mapped):
    """An ensemble over many designs, seen in the standard normal space of one design."""

    scatter: float  # lent to a g that has none of its own, through the first input

    def threshold_at(self, u: Array) -> Array:
        return self.scatter * u[:, 0]

    tally = Fit.tally  # a pool's single precision would lose a scatter that is tiny in the span


class Surrogates:
    """The fit to the `told` runs, precise near the design `centre` if there is one.

    Attributes
    ----------
    fit : LimitState
        Of the smooth model, in the standard normal space of `near.inputs`.
    ensembles : tuple of Fit
        One for each of the `targets`. They take the errors of a noisy run as further columns.
    dimension : int
        Of what is random at one design: its inputs, and then those errors.
    """

    def __init__(self, goal: DesignGoal, told: Sequence[Run], centre: Array | None = None) -> None:
        self.goal, self.space, self.told = goal, goal.space, told
        self.centre = centre
        self._usual_design = np.full(len(self.space.names), 0.5) if centre is None else centre
        self.good = [run for run in told if not run.failed]
        is_needed_far_away = any(
            map(Event(goal.inputs, given=goal.given).needs_the_model, goal.given)
        )
        self.near = trust_region(self.space, self.good, None if is_needed_far_away else centre)
        self.fit = self._fitted()
        self._as_told = self.fit.as_told()
        self.n_errors = self._as_told.dimension - self.fit.dimension
        self.dimension = self.space.dimension + self.n_errors
        self.ensembles: tuple[Fit, ...] = (
            (self._as_told.as_fit(),) if goal.is_one_system else self._as_told.fits
        )
        given, count = self.space.targets, len(self.ensembles)
        if len(given) not in (1, count):
            raise InputError(f"There are {len(given)} targets for {count} limit states.")
        self.targets = np.broadcast_to(given, count)

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.goal.seed, len(self.told), *purpose])

    def _fitted(self) -> LimitState:
        goal: Goal = self.goal
        inputs, width = self.near.inputs, max(len(run.y) for run in self.good)
        # While every run has collapsed, only the targets tell how many limit states there are.
        if width == 1 and not any(math.isfinite(run.y[0]) for run in self.good):
            width = len(self.space.targets)
        runs = [attrs.evolve(run, y=run.y * (width // len(run.y))) for run in self.near.runs]
        if isinstance(formula := goal.reading, Formula):
            nearby = Formula(inputs, formula.function, formula.model_inputs, formula.system)
            goal = with_formula(goal, nearby)
        # Runs crowd within one design's scatter, and must not pass for twins.
        ends = median_of(inputs) + np.outer([-1, 1], self.space.scatter)
        low, high = inputs.to_standard(ends, nearest=True)
        deviations = np.where(high > low, (high - low) / 2, _OF_A_CONSTANT).clip(max=1)
        rng_of = functools.partial(self.rng, 0)
        return fit_runs(goal.method.surrogate, inputs, runs, rng_of, goal.system, deviations)

    @lazy
    def seen(self) -> list[Run]:
        """The fitted and failed runs, with infinity where only a sign can be compared."""
        fitted = {run.id: self._as_one(run) for run in self.fit.as_seen(self.near.runs)}
        return [fitted.get(run.id, run) for run in self.told if run.failed or run.id in fitted]

    def _as_one(self, run: Run) -> Run:
        """For a system, with only the output that decides."""
        if len(self.ensembles) == len(run.y):
            return run
        column = self.fit.decisive_output(run.y)
        own, scale = of_one_output(run, column), self.fit.scales[column]
        y, predicted, spread = (tuple(each / scale) for each in (own.y, own.predicted, own.spread))
        return attrs.evolve(own, y=y, predicted=predicted, spread=spread)

    @lazy
    def noise(self) -> Array:
        """The usual error of a run, for each target."""
        sizes = np.array([fit.noise.size if fit.noise else 0.0 for fit in self.fit.fits])
        return (sizes / self.fit.scales).max(keepdims=True) if self.goal.is_one_system else sizes

    def members(self, u: Array) -> Array:
        """The best value of each member of a system, shape (n, G)."""
        fits, checks = self._as_told.fits, self.fit.fits[0].checks
        if checks is None:
            return np.column_stack([fit.predict(u) for fit in fits])
        values = checks(np.ascontiguousarray(u[:, : self.fit.dimension]))
        has_more = (
            self.fit.is_censored and System.of(self.goal.system).is_series
        )  # such as a collapse
        return np.column_stack([values, fits[0].predict(u)]) if has_more else values

    def standard(self, x: Array, errors: Array | float = 0.0) -> Array:
        """Physical points as the ensembles take them, by default with the median of any noise."""
        u = self.near.inputs.to_standard(x, nearest=True)
        return np.hstack([u, errors + np.zeros((len(u), self.n_errors))])

    # One design's view

    def physical(self, design: Array, u: Array) -> Array:
        return self.space.inputs_at(design).to_physical(u[:, : self.space.dimension])

    def standard_at(self, designs: Array, u: Array) -> Array:
        """The same standard normal points at one design after the other, for the ensembles."""
        x = np.vstack([self.physical(design, u) for design in designs])
        return self.standard(x, np.tile(u[:, self.space.dimension :], (len(designs), 1)))

    def at(self, design: Array) -> list[AtDesign]:
        # No failure mode can hide in a run's own error.
        learned = np.eye(self.dimension, self.space.dimension)
        in_span = functools.partial(self.standard_at, design[None])
        pairs = zip(self.ensembles, self.lent_scatter, strict=True)
        return [AtDesign(g, in_span, scatter=lent, learned=learned) for g, lent in pairs]

    def alone(self, g: Ensemble) -> LimitState:
        return LimitState([Fit.of(g)], self.dimension)

    def estimator(self, design: Array) -> Any:
        """Of Pf at this design, given any observations."""
        plain = self.goal.method.estimator
        if not self.goal.given:
            return plain
        event = Event(self.space.inputs_at(design), given=self.goal.given)
        return EventEstimator(event, sampler_of(plain), self.near.inputs, self._fit_of)

    @lazy
    def _fit_of(self) -> Any:
        goal = self.goal
        return functools.cache(functools.partial(only, goal, self.told, self.fit, goal.outputs))

    def updated(self, u: Array) -> Array:
        """Points of a normal distribution near the posterior, which shows the optimiser its way."""
        return self._posterior[0] + u @ self._posterior[1] if self._posterior else u

    @lazy
    def _posterior(self) -> tuple[Array, Array] | None:
        """Its mean, and the root of its covariance. A run's own errors are as before."""
        if not self.goal.given:
            return None
        design, draws = self._usual_design, Draws(self.dimension, self.rng(4))
        updating = self.estimator(design).updating(self.alone(self.at(design)[0]), draws)
        u = updating.large_posterior()[:, : self.space.dimension]
        if len(u) == 0:
            return None
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u.T)))
        root = axes * np.sqrt(variances.clip(0)) @ axes.T
        mean = np.pad(u.mean(axis=0), (0, self.n_errors))
        return mean, linalg.block_diag(root, np.eye(self.n_errors))

    @lazy
    def lent_scatter(self) -> Array:
        """Without any scatter, beta would leap from minus to plus infinity at a g of 0."""
        space, design = self.space, self._usual_design

        def values(x: Array) -> Array:
            return np.column_stack([g.predict(self.standard(x)) for g in self.ensembles])

        sizes = np.where(space.is_listed, 1 / space.widths, 1e-3)
        slopes = slopes_of(lambda designs: values(space.medians(designs)), design, sizes)
        by_design = np.linalg.norm(slopes, axis=1)
        by_chance = np.ptp(values(star(space.inputs_at(design))), axis=0) / (2 * ARM)
        return _LENT_SCATTER * by_design * (by_chance < _NO_SCATTER * by_design)
