"""The fit that all events share."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Goal, InputError, Run, System
from abpce_methods.api import Formula, GuardedSearch, LimitState, Mapped, ThroughFormula
from abpce_questions._events.event import Threshold, against, lowered

Names = tuple[str | int, ...]


class Fits:
    """That of a plain study's `state`, as each event needs it. `outputs` name its columns."""

    def __init__(self, state: GuardedSearch, outputs: Sequence[str] = ()) -> None:
        self.state, self.outputs = state, outputs
        self._known: dict[object, Any] = {}

    def _once(self, key: object, compute: Callable[[], Any]) -> Any:
        return self._known[key] if key in self._known else self._known.setdefault(key, compute())

    def reading(self, runs: Sequence[Run]) -> "Fits":
        """Of these runs alone, with failed ones taken for collapses where they are so here."""
        own = {run.id: run for run in self.state.runs}
        collapsed = frozenset(run.id for run in runs if own[run.id].failed and not run.failed)
        if len(runs) == len(own) and not collapsed:
            return self
        own |= {number: attrs.evolve(own[number], y=(-math.inf,)) for number in collapsed}
        told = tuple(own[run.id] for run in runs)
        state = type(self.state)(self.state.goal, told, [])
        fits: Fits = self._once(
            (collapsed, *(run.id for run in runs)), lambda: Fits(state, self.outputs)
        )
        return fits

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

    def of(self, names: Names) -> LimitState:
        state = self.state
        fitted = functools.partial(only, state.goal, state.runs, state.limit_state, self.outputs)
        fit: LimitState = self._once(names, lambda: fitted(names))
        return fit


def only(
    goal: Goal, told: Sequence[Run], shared: LimitState, outputs: Sequence[str], names: Names
) -> LimitState:
    """The limit states of these names in series. `shared` is the fit of all to the `told` runs."""
    formula = goal.reading
    if not names:
        return shared
    if not isinstance(formula, Formula):
        known = [*enumerate(outputs)] + [(n, n) for n in range(len(shared.fits))]
        _check(names, [name for _, name in known])
        columns = sorted({column for column, name in known if name in names})
        fits = [shared.fits[column] for column in columns]
        return LimitState(fits, shared.dimension, shared.scales[columns], lattice=shared.lattice)
    part = Formula(formula.inputs, _Some(formula.function, names), formula.model_inputs, System())
    valued = [run for run in told if np.isfinite(run.y).all()]
    for run in valued[:1]:
        keys = formula.for_one(formula.of_run(run.x, run.responses))
        _check(names, [*keys, *map(_output_of, keys)])
    values = {run.id: (part.outcome(run.x, run.responses).g,) for run in valued}
    runs = [attrs.evolve(run, y=values.get(run.id, run.y)) for run in told]
    return GuardedSearch(with_formula(goal, part), runs, []).limit_state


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
        if not isinstance(values, Mapping):
            return values
        return {key: g for key, g in values.items() if {key, _output_of(key)} & {*self._names}}


def _output_of(key: str) -> str:
    """A solver's output that has two limits gives a limit state for each side."""
    return str(key).removesuffix(" above").removesuffix(" below")
