"""The reliability study, with the further questions that can be put to it."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import attrs

import abpce_core
from abpce_core import Goal, InputError, Inputs, Registry, Run, System, waiting
from abpce_methods.api import CensoredRegression, Formula, GuardedSearch, Result, ThroughFormula
from abpce_questions._events.event import Event
from abpce_questions._events.fits import Fits
from abpce_questions._events.observations import observations_of
from abpce_questions._events.search import EventSearch, sampler_of
from abpce_questions._thresholds import Thresholds, checked_levels, checked_target, together
from abpce_questions._what_if import part_of


class Study(abpce_core.Study):
    """Estimates Pf = P(g(X) <= 0), choosing where the model must be run.

    ::

        study = Study(inputs, batch_size=3, seed=0)
        while not study.done:
            x = study.ask()
            study.tell(x, g(x))
        result = study.result()

    Parameters
    ----------
    method : str
        A preset that names one component of each kind.
    surrogate, learning, initial, estimator, stopping : optional
        Each replaces that part of the preset: a name, an instance, or a mapping with `name` and
        options. A mapping without `name` changes options of the preset's own part.
    batch_size : int
        How many points `ask()` returns. The first has at least the initial design.
    max_evaluations : int
        How many runs the study may ask for, failed ones included.
    system : optional
        When several output columns fail together: "series" if any does, "parallel" if all do,
        ``{"k": 2}`` if two do, or cut sets such as ``[[0, 1], [2]]``.
    limit_state : function, optional
        Gives g from the inputs and responses that its arguments name. `tell` then takes responses.
    model_inputs : list of str, optional
        With a `limit_state`, the inputs that the model depends on; by default all.
    recognise : bool
        Whether to look in the told values for sentinel values, jumps, and a span of decades.
    levels, target_pf : optional
        Also find P(g <= level) for each of these levels, and the level that has this probability.
    given : list, optional
        What has been observed: `Survived`, `Measured` and `Likelihood`. Pf is conditional on it.
    questions : mapping, optional
        Functions of the study's `state`. `result.answers` has their values under the same keys.
    seed : int, optional
        The same seed and the same tells give the same asks.
    path : path, optional
        A file that keeps every ask and tell. If it exists the study resumes, with its stored seed
        unless another is given.
    signature : str, optional
        What the told values mean, such as a model's version. A store made with another is refused.
    registry : Registry, optional
        Where names are looked up. By default, in the installed plugins.
    """

    def __init__(
        self,
        inputs: Inputs,
        *,
        method: str = "abpce",
        surrogate: object = None,
        learning: object = None,
        initial: object = None,
        estimator: object = None,
        stopping: object = None,
        batch_size: int = 1,
        max_evaluations: int = 500,
        system: object = None,
        limit_state: Callable[..., Any] | None = None,
        model_inputs: Iterable[str] | None = None,
        recognise: bool = True,
        levels: Iterable[Any] | None = None,
        target_pf: float | None = None,
        given: Iterable[object] | None = None,
        questions: Mapping[str, Callable[[GuardedSearch], object]] | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        signature: str | None = None,
        registry: Registry | None = None,
    ) -> None:
        self.formula = formula = Formula.of(inputs, limit_state, model_inputs, System.of(system))
        self._levels, self._target_pf = checked_levels(levels), checked_target(target_pf)
        self._event = self._event_of(inputs, observations_of(given or ()))
        self._event.check(formula)
        if not isinstance(recognise, bool):
            raise InputError(f"recognise must be true or false, not {recognise!r}.")
        self._questions = _checked(questions)
        super().__init__(
            inputs,
            method=method,
            surrogate=surrogate,
            learning=learning,
            initial=initial,
            estimator=estimator,
            stopping=stopping,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            system=system,
            seed=seed,
            path=path,
            signature=signature,
            registry=registry,
            reading=formula,
        )
        further = {
            "limit_state": limit_state,
            "model_inputs": formula and formula.model_inputs,
            "given": self._event.given,
            "levels": list(self._levels),
            "target_pf": self._target_pf,
            "questions": self._questions,
        }
        self._given |= {name: value for name, value in further.items() if value}
        self._given |= {} if recognise else {"recognise": False}
        parts = self._goal.method
        if self._event.is_weighted:
            sampler_of(parts.estimator)
        wrapped = (
            ThroughFormula(parts.surrogate, formula, self._event.responses)
            if formula
            else CensoredRegression(parts.surrogate, recognise)
        )
        parts = attrs.evolve(parts, surrogate=wrapped, state=parts.state or GuardedSearch)
        self._goal: Goal = attrs.evolve(self._goal, method=parts)

    def _event_of(self, inputs: Inputs, given: tuple[Any, ...]) -> Event:
        if not isinstance(inputs, Inputs):
            raise InputError(f"inputs must be an Inputs object, not {type(inputs).__name__}.")
        return Event(inputs, given=given)

    def _assess(self, told: Sequence[Run], records: Sequence[dict[str, Any]]) -> GuardedSearch:
        plain: GuardedSearch = self._goal.method.state(self._goal, told, records)
        fits = Fits(plain, [limit.output for limit in self.declared_limits])
        event = attrs.evolve(self._event, inputs=plain.goal.inputs)
        if self._levels or self._target_pf:
            return Thresholds(fits, event, records, self._levels, self._target_pf)
        return (
            EventSearch(fits, event, plain.forecast_runs, records) if event.is_weighted else plain
        )

    @property
    def state(self) -> GuardedSearch:
        return cast(GuardedSearch, super().state)

    @waiting("Estimating")
    def result(self) -> Result:
        """The result so far. Asking for it changes no later answer."""
        state = self.state
        answers = {name: question(state) for name, question in self._questions.items()}
        return attrs.evolve(state.result, answers=answers)

    def run(self, model: Callable[..., Any], *, progress: bool | None = None) -> Result:
        return cast(Result, super().run(model, progress=progress))

    @waiting("Estimating")
    def what_if(self, inputs: Inputs) -> Result:
        """The result for other distributions, with no new run: `converged` if the runs suffice."""
        state = self.state
        at = functools.partial(part_of, state, other=self._event_of(inputs, self._event.given))
        main = at(0.0).result
        if not isinstance(state, Thresholds) or math.isnan(main.pf):
            return main
        return together(main, {t: at(t).result for t in self._levels}, state.target_on(at))


def _checked(questions: Any) -> dict[str, Callable[[GuardedSearch], object]]:
    questions = {} if questions is None else questions
    if not isinstance(questions, Mapping) or not all(map(callable, questions.values())):
        raise InputError(f"questions must map names to functions of the state, not {questions!r}.")
    return dict(questions)
