"""One surrogate for each limit state, shared by all designs or by those near one."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special
from scipy.stats import qmc

from abpce_core import (
    Array,
    Draws,
    Estimator,
    Goal,
    InputError,
    Run,
    System,
    nearest_distance,
    search,
)
from abpce_methods.api import (
    Fit,
    Formula,
    LimitState,
    Noise,
    fit_runs,
    forecasts_at,
    of_one_output,
)
from abpce_questions.events import Event, EventEstimator, only, sampler_of, with_formula
from abpce_rbdo._lines import AtDesign, Variables
from abpce_rbdo._space import ARM, Space, star
from abpce_rbdo._trust_region import TrustRegion

_SAME_POINT = 1e-5
_STEP = 1e-3
_SPREAD = 1.5  # of the random inputs in the initial design, in standard deviations
_SPARE = 16  # times the points that are needed, since many may fall on those of the same list
_BEFORE_REPEATS, _MOST_REPEATS = 20, 10  # runs of the search; and those that may look for noise
_OF_A_CONSTANT = 0.02  # of its spread over the designs, which stands in for a scatter
_NO_SCATTER, _LENT_SCATTER = 1e-5, 1e-4  # of the change of g across the bounds


@attrs.frozen(eq=False, kw_only=True)
class DesignGoal(Goal):
    """Its `inputs` span those of all designs."""

    space: Space
    tolerance: float
    given: tuple[Any, ...] = ()
    outputs: Sequence[str] = ()  # their names, if they have any
    has_own_sampler: bool = False  # whether the user has named one for the initial design
    has_own_criterion: bool = False

    @property
    def is_one_system(self) -> bool:
        """Whether there is one target for the whole. The values of a formula are always one."""
        return self.system is not None or self.reading is not None

    @functools.cached_property
    def rule(self) -> System:
        return System.of(self.system)


@attrs.frozen(eq=False)
class Surrogates:
    goal: DesignGoal
    told: Sequence[Run]
    centre: Array | None = None  # the design near which they must be precise

    @functools.cached_property
    def good(self) -> list[Run]:
        return [run for run in self.told if not run.failed]

    def rng(self, *purpose: int) -> np.random.Generator:
        return np.random.default_rng([self.goal.seed, len(self.told), *purpose])

    @functools.cached_property
    def targets(self) -> Array:
        given, columns = self.goal.space.targets, len(self.ensembles)
        if len(given) not in (1, columns):
            raise InputError(f"There are {len(given)} targets for {columns} limit states.")
        return np.broadcast_to(given, columns)

    @functools.cached_property
    def near(self) -> TrustRegion:
        event = Event(self.goal.inputs, given=self.goal.given)
        is_needed_far_away = any(map(event.needs_the_model, event.given))
        return TrustRegion.of(
            self.goal.space, self.good, None if is_needed_far_away else self.centre
        )

    @functools.cached_property
    def everywhere(self) -> "Surrogates":
        """Those of all the runs."""
        return self if self.near.is_everything else Surrogates(self.goal, self.told)

    @functools.cached_property
    def _fit(self) -> LimitState:
        rng_of = functools.partial(self.rng, 0)
        # While every run has collapsed, only the targets tell how many limit states there are.
        width = max(len(run.y) for run in self.good)
        if width == 1 and not any(math.isfinite(run.y[0]) for run in self.good):
            width = len(self.goal.space.targets)
        runs = [attrs.evolve(run, y=run.y * (width // len(run.y))) for run in self.near.runs]
        goal: Goal = self.goal
        inputs = self.near.inputs
        if isinstance(formula := goal.reading, Formula):
            nearby = Formula(inputs, formula.function, formula.model_inputs, formula.system)
            goal = with_formula(goal, nearby)
        return fit_runs(goal.method.surrogate, inputs, runs, rng_of, goal.system, self._deviations)

    def estimator(self, design: Array) -> Estimator:
        """Of Pf at this design, given any observations."""
        goal = self.goal
        if not goal.given:
            return goal.method.estimator
        event = Event(goal.space.inputs_at(design), given=goal.given)
        sampler = sampler_of(goal.method.estimator)
        return EventEstimator(event, sampler, self.near.inputs, self._fit_of)

    @functools.cached_property
    def _fit_of(self) -> Any:
        return functools.cache(
            functools.partial(only, self.goal, self.told, self._fit, self.goal.outputs)
        )

    @functools.cached_property
    def _posterior(self) -> tuple[Array, Array] | None:
        """A normal distribution near it, which shows the optimiser its way. beta needs no such."""
        if not self.goal.given:
            return None
        estimator, g = self.estimator(self._usual_design), self.at(self._usual_design, False)[0]
        assert isinstance(estimator, EventEstimator)
        state, dimension = LimitState([g], g.variables.dimension), g.variables.inputs.dimension
        u = estimator.updating(state, Draws(state.dimension, self.rng(4))).large_posterior()
        if len(u) == 0:
            return None
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(u[:, :dimension].T)))
        return u[:, :dimension].mean(axis=0), axes * np.sqrt(variances.clip(0)) @ axes.T

    @property
    def _usual_design(self) -> Array:
        return np.full(len(self.goal.space.names), 0.5) if self.centre is None else self.centre

    @property
    def _deviations(self) -> Array:
        """Of one design, in the fit's space. Runs crowd there, and must not pass for twins."""
        space, inputs = self.goal.space, self.near.inputs
        middle = inputs.to_physical(np.zeros(inputs.dimension))
        ends = inputs.to_standard(middle + np.outer([-1, 1], space.scatter), nearest=True)
        deviations = (ends[1] - ends[0]) / 2
        return np.where(deviations > 0, deviations, _OF_A_CONSTANT).clip(max=1.0)

    @functools.cached_property
    def _as_told(self) -> LimitState:
        return self._fit.as_told()

    @functools.cached_property
    def seen(self) -> tuple[Run, ...]:
        """The fitted and failed runs, with infinity where only a sign can be compared."""
        fitted = {run.id: self._as_one(run) for run in self._fit.as_seen(self.near.runs)}
        return tuple(fitted.get(r.id, r) for r in self.told if r.failed or r.id in fitted)

    def _as_one(self, run: Run) -> Run:
        """For a system, with only the output that decides."""
        if len(self.ensembles) == len(run.y):
            return run
        scales = self._fit.scales
        column = self._fit.decisive_output(run.y)
        own = of_one_output(run, column)
        y, predicted, spread = (
            tuple(value / scales[column] for value in each)
            for each in (own.y, own.predicted, own.spread)
        )
        return attrs.evolve(own, y=y, predicted=predicted, spread=spread)

    @functools.cached_property
    def ensembles(self) -> tuple[Fit, ...]:
        """One for each target."""
        fits = self._as_told.fits
        return (self._as_told.as_fit(),) if self.goal.is_one_system else fits

    def members(self, u: Array) -> Array:
        """The best value of each member of a system, shape (n, G)."""
        whole, checks = self._as_told.fits, self._fit.fits[0].checks
        if checks is None:
            return np.column_stack([fit.predict(u) for fit in whole])
        values = checks(np.ascontiguousarray(u[:, : self._fit.dimension]))
        has_more = self._fit.is_censored and self.goal.rule.is_series  # such as a collapse
        return np.column_stack([values, whole[0].predict(u)]) if has_more else values

    @property
    def errors(self) -> list[Noise]:
        """Of the outputs that have any."""
        return [fit.noise for fit in self._fit.fits if fit.noise]

    @functools.cached_property
    def noise(self) -> Array:
        """The usual error of a run, for each target."""
        sizes = np.array([fit.noise.size if fit.noise else 0.0 for fit in self._fit.fits])
        is_whole = len(sizes) > len(self.ensembles)
        return (sizes / self._fit.scales).max(keepdims=True) if is_whole else sizes

    def repeats(self, pending: Array) -> Array:
        """Points of the span that tell noise from a shape, once the search has lasted."""
        space, wanted = (
            self.goal.space,
            [fit.repeats for fit in self._fit.fits if len(fit.repeats)],
        )
        searched = [bool(run.predicted) for run in self.told[self.goal.initial_size :]]
        if not wanted or sum(searched) < _BEFORE_REPEATS or searched.count(False) >= _MOST_REPEATS:
            return pending[:0]
        x, known = self.near.inputs.to_physical(wanted[0]), np.array([run.x for run in self.good])
        if space.choices:  # a constant keeps the listed value that it had
            nearest = known[
                np.linalg.norm((known - x) / (np.ptp(known, axis=0) + 1e-300), axis=1).argmin()
            ]
            x = np.where(space.scatter > 0, x, nearest)
        return space.within_limits(x)[~self.is_among(x, pending)]

    def standard(self, x: Array) -> Array:
        """Physical points as the ensembles take them, with the median of any noise."""
        u = self.near.inputs.to_standard(x, nearest=True)
        return np.hstack([u, np.zeros((len(u), self._as_told.dimension - u.shape[1]))])

    def variables_at(self, design: Array, updated: bool = True) -> Variables:
        errors = self._as_told.dimension - self._fit.dimension
        return Variables(
            self.goal.space.inputs_at(design), errors, self._posterior if updated else None
        )

    def standard_at(self, designs: Array, u: Array) -> Array:
        """The same standard normal points at each design, as the ensembles take them."""
        x = np.vstack([self.variables_at(design).to_physical(u) for design in designs])
        points = self.standard(x).reshape(len(designs), len(u), -1)
        if errors := self._as_told.dimension - self._fit.dimension:
            points[:, :, -errors:] = u[:, -errors:]
        return points

    def at(self, design: Array, updated: bool = True) -> list[AtDesign]:
        variables = self.variables_at(design, updated)
        pairs = zip(self.ensembles, self.lent_scatter, strict=True)
        # No failure mode can hide in a run's own error.
        learned = np.eye(variables.dimension, variables.inputs.dimension)
        in_span = functools.partial(variables.in_span, self.near.inputs)
        shared: dict[str, Any] = {"to_inner": in_span, "variables": variables, "learned": learned}
        return [AtDesign(inner=g, scatter=lent, **shared) for g, lent in pairs]

    @functools.cached_property
    def lent_scatter(self) -> Array:
        """Without any scatter, beta would leap from minus to plus infinity at a g of 0."""
        space, design = self.goal.space, self._usual_design
        sizes = np.where(space.is_listed, 1 / (space.upper - space.lower), _STEP)
        inputs, steps = space.inputs_at(design), np.diag(np.where(design > 0.5, -sizes, sizes))
        moved = self.standard(np.array([space.median_at(each) for each in design + steps]))
        around, lent = self.standard(inputs.to_physical(star(inputs.dimension))), []
        for ensemble in self.ensembles:
            values = ensemble.predict(around)
            by_design = np.linalg.norm((ensemble.predict(moved) - values[0]) / sizes)
            is_flat = np.ptp(values) / (2 * ARM) < _NO_SCATTER * by_design
            lent.append(_LENT_SCATTER * by_design * is_flat)
        return np.array(lent)

    def is_among(self, x: Array, u: Array) -> NDArray[np.bool_]:
        """For each physical point, whether it is one of the span's points `u`."""
        if not len(x):
            return np.zeros(0, dtype=np.bool_)
        return nearest_distance(self.goal.space.within_limits(x), u) <= _SAME_POINT

    def new_points(self, x: Array, pending: Array) -> Array:
        """Those of the physical points that are neither told nor pending, as points of the span."""
        known, u = np.vstack([pending, *(run.u for run in self.told)]), pending[:0]
        for point in self.goal.space.within_limits(x)[:, None] if len(x) else ():
            if nearest_distance(point, np.vstack([known, u]))[0] > _SAME_POINT:
                u = np.vstack([u, point])
        return u

    def forecasts(self, u: Array) -> list[dict[str, Any]]:
        """At points of the span."""
        x = self.goal.space.span.to_physical(u)
        return forecasts_at(self._fit, self.near.inputs.to_standard(x, nearest=True))

    def space_filling(self, k: int, known: Array) -> Array:
        """The first k unused points of a sequence over designs and their random inputs."""
        space, chosen = self.goal.space, known[:0]
        if k == 0:
            return chosen
        count, dimension = len(space.names), space.inputs_at(space.survey[0]).dimension
        for row, (design, scores) in enumerate(self._sequence(count, dimension, k + len(known))):
            if space.slack(design).min(initial=0) < 0:
                design = space.survey[row % len(space.survey)]
            u = space.within_limits(space.inputs_at(design).to_physical(scores[None]))
            if nearest_distance(u, known)[0] > _SAME_POINT:
                chosen = np.vstack([chosen, u])
            if len(chosen) == k:
                break
        return chosen

    def _sequence(self, count: int, dimension: int, size: int) -> Iterator[tuple[Array, Array]]:
        """More than `size` designs, each with a standard normal point of its inputs."""
        goal = self.goal
        if not goal.has_own_sampler:
            sobol = qmc.Sobol(count + dimension, seed=goal.seed)
            unit = sobol.random_base2(math.ceil(math.log2(_SPARE * size)))
            yield from zip(unit[:, :count], _SPREAD * special.ndtri(unit[:, count:]), strict=True)
            return
        for block in range(_SPARE * size):
            rng = search.stream(goal.seed, "initial", block)
            u = np.asarray(goal.method.initial.sample(goal.initial_size, count + dimension, rng))
            yield from zip(special.ndtr(u[:, :count]), u[:, count:], strict=True)
