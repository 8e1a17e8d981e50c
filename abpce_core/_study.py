"""The reliability study."""

import functools
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import attrs

from abpce_core._ask_tell import AskTell
from abpce_core._errors import InputError
from abpce_core._fits import FittedSurrogate, System
from abpce_core._inputs import Inputs
from abpce_core._iteration import CurrentIteration, Setup
from abpce_core._plugins import (
    Adapting,
    Assess,
    Iteration,
    Question,
    Registry,
    Result,
    Steering,
    StudyStage,
    history_frame,
)
from abpce_core._runs import Formula, Run


class Study(AskTell[Result]):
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
    surrogate, learning, initial, estimator, stopping, judge, interpreter : optional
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
    levels, target_pf : optional
        Also find P(g <= level) for each of these levels, and the level that has this probability.
    given : list, optional
        What has been observed: `Survived`, `Measured` and `Likelihood`. Pf is conditional on it.
    questions : mapping, optional
        Further questions, each given like a component. `result.answers` has the same keys.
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
        judge: object = None,
        interpreter: object = None,
        batch_size: int = 1,
        max_evaluations: int = 500,
        system: object = None,
        limit_state: Callable[..., Any] | None = None,
        model_inputs: Iterable[str] | None = None,
        levels: Iterable[Any] | None = None,
        target_pf: float | None = None,
        given: Iterable[object] | None = None,
        questions: Mapping[str, object] | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        signature: str | None = None,
        registry: Registry | None = None,
    ) -> None:
        formula = Formula.of(inputs, limit_state, model_inputs, System.of(system))
        registry = registry or Registry()
        asked = levels is not None or target_pf is not None
        if asked and given:
            raise InputError("levels and target_pf do not go with given. Make a study of each.")
        self._levels = registry.question("levels")(levels, target_pf) if asked else None
        self._what_if, self._questions = registry.question("what_if"), registry.questions(questions)
        components = registry.method(
            method,
            surrogate=surrogate,
            learning=learning,
            initial=initial,
            estimator=estimator,
            stopping=stopping,
            judge=judge,
            interpreter=interpreter,
        )
        super().__init__(
            inputs,
            many_outputs=system is not None and not formula,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            seed=seed,
            path=path,
            signature=signature,
            formula=formula,
        )
        self._given = {**attrs.asdict(components, recurse=False), "system": system}
        if formula:
            self._given |= {"limit_state": limit_state, "model_inputs": formula.model_inputs}
            components, system = registry.through_formula(components, formula), None
        for question in self._questions.values():
            if isinstance(question, Adapting):
                components = question.adapt(components, inputs, formula)
        if given is not None:
            observed = registry.question("given")(given)
            self._given["given"] = observed.observations
            components = observed.adapt(components, inputs, formula)
        self._setup = Setup(inputs, components, system, self._budget, self._seed, formula)

    def __getstate__(self) -> dict[str, Any]:
        without_pools = attrs.evolve(self._setup)
        return {**super().__getstate__(), "_setup": without_pools}

    def _assess(self, told: Sequence[Run], records: Sequence[Mapping[str, Any]]) -> StudyStage:
        assess: Assess = functools.partial(CurrentIteration, self._setup)
        for question in (self._levels, *self._questions.values()):
            if isinstance(question, Steering):
                assess = functools.partial(question.steer, assess)
        return assess(told, records)

    def _stage(self) -> StudyStage:
        return cast(StudyStage, super()._stage())

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this study, with the preset's parts spelt out."""
        asked = self._levels.settings if self._levels else {}
        asked |= {"questions": self._questions} if self._questions else {}
        return {**self._given, **asked, **super().settings}

    @property
    def history(self) -> tuple[Iteration, ...]:
        """One record for each iteration: a cheaper view of progress than `result()`."""
        return tuple(self._stage().history)

    def history_frame(self) -> Any:
        """`history` as a pandas DataFrame."""
        return history_frame(self.history)

    def answer(self, question: Question) -> object:
        """The answer to one more question, from the runs as they stand."""
        return question.answer(self._stage())

    def result(self) -> Result:
        """The result so far. Asking for it changes no later answer."""
        answers = {name: self.answer(question) for name, question in self._questions.items()}
        return attrs.evolve(super().result(), answers=answers) if answers else super().result()

    def what_if(self, inputs: Inputs) -> Result:
        """The result for other distributions, with no new run: `converged` if the runs suffice."""
        self.surrogate()  # which refuses while there is none
        return cast(Result, self.answer(self._what_if(inputs=inputs)))

    def surrogate(self) -> FittedSurrogate:
        """The surrogate of the runs told so far, to evaluate in physical units."""
        if (limit_state := self._stage().limit_state) is None:
            raise InputError("There is no surrogate until the initial design has been told.")
        return FittedSurrogate(self.inputs, limit_state, self._setup.system is not None)
