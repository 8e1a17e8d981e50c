"""The fit that all events share."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Goal, InputError, Run, System, lazy
from abpce_methods.api import Formula, GuardedSearch, LimitState, Mapped, ThroughFormula
from abpce_questions._arguments import Threshold
from abpce_questions._events.event import Names, against, lowered


class Fits:
    """That of a plain study's `state`, as each event needs it. `outputs` name its columns."""

    def __init__(self, state: GuardedSearch, outputs: Sequence[str] = ()) -> None:
        self.state, self.outputs = state, outputs
        self.of, self._to = functools.cache(self._of), functools.cache(self._fitted_to)

    def _of(self, names: Names) -> LimitState:
        state = self.state
        return only(state.goal, state.runs, state.limit_state, self.outputs, names)

    def _fitted_to(self, told: tuple[Run, ...]) -> "Fits":
        return Fits(type(self.state)(self.state.goal, told, []), self.outputs)

    def reading(self, runs: Sequence[Run]) -> "Fits":
        """Of these runs alone, with failed ones taken for collapses where they are so here."""
        own = {run.id: run for run in self.state.runs}
        for run in (run for run in runs if own[run.id].failed and not run.failed):
            own[run.id] = attrs.evolve(own[run.id], y=(-math.inf,))
        told = tuple(own[run.id] for run in runs)
        return self if told == self.state.runs else self._to(told)

    def seen(self, fit: LimitState) -> LimitState:
        """One of the fits that `reading` gives, in the space of the `state`."""
        return fit

    def point(self, u: Array) -> Array:
        """Points of those fits, in the space of the `state`."""
        return u

    def at(self, threshold: Threshold) -> LimitState:
        """g - threshold."""
        shared = self.state.limit_state
        if not np.any(threshold):
            return shared
        # Collapses, jumps and steps were read against the limit, and many outputs are scaled to it.
        is_rounded = any(fit.noise and fit.noise.step for fit in shared.fits)
        if shared.is_censored or is_rounded or (shared.whole and len(shared.fits) > 1):
            return self.state.fit(against(threshold, self.state.runs))
        assert shared.runs is not None
        shifts = -np.array(lowered([0.0] * len(shared.fits), threshold))
        pairs = zip(shared.fits, shifts, strict=True)
        fits = [Mapped(fit, threshold=shift, **fit.recognised()) for fit, shift in pairs]
        u, y = shared.runs
        return attrs.evolve(shared, fits=fits, runs=(u, y - shifts[:, None]))

    @lazy
    def names(self) -> list[str]:
        """Of the study's limit states. Those of a formula are known once a run has values."""
        formula = self.state.goal.reading
        if not isinstance(formula, Formula):
            return list(dict.fromkeys(self.outputs))
        if checks := getattr(formula.function, "checks", None):  # a solver's outputs
            return list(dict.fromkeys(check.output for check in checks))
        valued = (run for run in self.state.runs if np.isfinite(run.y).all())
        return next(map(formula.limit_states, valued), [])

    def runs_of(self, names: Names, runs: Sequence[Run]) -> list[Run]:
        """With the values and forecasts of these limit states alone."""
        formula = self.state.goal.reading
        if isinstance(formula, Formula):
            return _part_of(formula, names, runs)[1]
        columns = _columns(self.outputs, names)

        def own(values: tuple[float, ...]) -> tuple[float, ...]:
            return tuple(values[column] for column in columns) if len(values) > 1 else values

        return [
            attrs.evolve(
                run,
                y=(math.nan,) if run.failed else own(run.y),
                predicted=own(run.predicted),
                spread=own(run.spread),
            )
            for run in runs
        ]


def only(
    goal: Goal, told: Sequence[Run], shared: LimitState, outputs: Sequence[str], names: Names
) -> LimitState:
    """The limit states of these names in series. `shared` is the fit of all to the `told` runs."""
    formula = goal.reading
    if not names:
        return shared
    if not isinstance(formula, Formula):
        _check(names, [*outputs, *range(len(shared.fits))])
        # While only lone infinities have been told, one fit stands for all outputs.
        columns = np.minimum(_columns(outputs, names), len(shared.fits) - 1)
        fits, scales = [shared.fits[column] for column in columns], shared.scales[columns]
        runs = shared.runs and (shared.runs[0], shared.runs[1][columns])
        scales = scales if len(fits) > 1 else np.ones(1)
        return LimitState(fits, shared.dimension, scales, lattice=shared.lattice, runs=runs)
    for run in [run for run in told if np.isfinite(run.y).all()][:1]:
        keys = formula.limit_states(run)
        _check(names, [*keys, *map(_output_of, keys)])
    part, own = _part_of(formula, names, told)
    return GuardedSearch(with_formula(goal, part), own, []).limit_state


def _columns(outputs: Sequence[str], names: Names) -> list[int]:
    named = [column for column, name in enumerate(outputs) if name in names]
    return named + [name for name in names if isinstance(name, int)]


def _part_of(formula: Formula, names: Names, runs: Sequence[Run]) -> tuple[Formula, list[Run]]:
    """The formula of these limit states, and the runs with its g and their own forecasts."""
    part = Formula(formula.inputs, _Some(formula.function, names), formula.model_inputs, System())
    found = []
    for run in runs:
        y = (part.outcome(run.x, run.responses).g,) if np.isfinite(run.y).all() else run.y
        kept = run.forecasts.get(str(names[0])) if run.predicted else None
        predicted, spread = map(tuple, kept or ((), ()))
        found.append(attrs.evolve(run, y=y, predicted=predicted, spread=spread))
    return part, found


def with_formula(goal: Goal, formula: Formula) -> Goal:
    """That of a study of the same responses, which has this formula and its inputs."""
    assert isinstance(goal.method.surrogate, ThroughFormula)
    method = attrs.evolve(
        goal.method, surrogate=attrs.evolve(goal.method.surrogate, formula=formula)
    )
    return Goal(formula.inputs, method, goal.budget, goal.seed, reading=formula)


def _check(names: Names, known: Sequence[str | int]) -> None:
    for name in (name for name in names if name not in known):
        raise InputError.unknown("limit state that was survived:", name, map(str, known))


class _Some:
    """A formula that gives only the values of these names."""

    def __init__(self, function: Callable[..., Any], names: Names) -> None:
        self.__wrapped__, self._names = function, names
        if hasattr(function, "reduced"):
            self.reduced = function.reduced

    def __call__(self, *positional: Any, **named: Any) -> Any:
        values = self.__wrapped__(*positional, **named)
        return {key: g for key, g in values.items() if {key, _output_of(key)} & {*self._names}}


def _output_of(key: str) -> str:
    """A solver's output that has two limits gives a limit state for each side."""
    return str(key).removesuffix(" above").removesuffix(" below")
