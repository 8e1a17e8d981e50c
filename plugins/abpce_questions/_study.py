"""The reliability study, with the further questions that can be put to it."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, cast

import attrs

import abpce_core
from abpce_core import Goal, InputError, Inputs, Registry, Run, System, waiting
from abpce_methods.api import (
    CensoredRegression,
    Formula,
    GuardedSearch,
    NoLimit,
    Result,
    StudySurrogate,
    ThroughFormula,
    fingerprint_of,
)
from abpce_questions._arguments import (
    checked_cases,
    checked_inputs,
    checked_levels,
    checked_names,
    checked_pf,
    checked_requirement,
)
from abpce_questions._cases import Cases, governing, inputs_of, spanning
from abpce_questions._describing.description import Description
from abpce_questions._describing.search import Describing
from abpce_questions._events.event import Event
from abpce_questions._events.fits import Fits
from abpce_questions._events.observations import Observation, Survived, observations_of
from abpce_questions._events.search import sampler_of
from abpce_questions._proof_load import ProofLoad, planned
from abpce_questions._results import labelled, of_cases
from abpce_questions._several import Record, Several
from abpce_questions._what_if import what_if


class Study(abpce_core.Study):
    """Estimates Pf = P(g(X) <= 0), choosing where the model must be run.

    Parameters
    ----------
    inputs : Inputs
        The random inputs and the constants of the model.
    method : str
        A preset of components: "abpce", "pck", "paper" or "akmcs".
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
        Whether to look for sentinel values, for jumps, and for values that span decades.
    levels, target_pf : optional
        Also find P(g <= level) for each of these thresholds, and the threshold with this Pf.
    given : list, optional
        What has been observed: `Survived`, `Measured` and `Likelihood`. Pf is conditional on it.
    required_beta : float or mapping, optional
        The least beta that passes: of the study's own Pf, or of each limit state by its name.
    cases : mapping, optional
        Load cases by name, each a mapping of the inputs that it replaces. All share their runs.
    reference_period : str, optional
        The time for which the distributions hold. It is shown beside beta, and never converted.
    describe : list of str, optional
        Responses whose statistics the search is to narrow too. "g" is the limit state.
    has_limit : bool, optional
        False for a study that only describes: `tell` then takes the responses. That is the default
        if there is no `limit_state` or `system`, and `describe` names responses other than "g".
    questions : mapping, optional
        Functions of the study's `state`. `result.answers` has their values under the same keys.
    seed : int, optional
        The same seed and the same tells give the same asks.
    path : path, optional
        A file that keeps every ask and tell. If it exists the study resumes, with its stored seed
        unless another is given.
    signature : str, optional
        What the told values mean, such as a model's version. A store made with another is refused.
    same_model : bool
        Go on from a store that was made for other distributions. A `signature` says so too.
    registry : Registry, optional
        Where names are looked up. By default, in the installed plugins.

    Attributes
    ----------
    stated_inputs, case_inputs : Inputs, mapping
        The inputs as they were given, and those of each case. With cases, `inputs` span them all.
    units, model : mapping, Command
        After `open_study`: the file's units by name, and its model for `abpce.run`.

    Examples
    --------
    >>> from abpce import Gumbel, Inputs, Lognormal, Study
    >>> study = Study(Inputs({"R": Lognormal(300, 30), "S": Gumbel(150, 25)}), seed=0)
    >>> while not study.done:
    ...     x = study.ask()
    ...     study.tell(x, x[:, 0] - x[:, 1])  # your model
    >>> round(study.result().beta, 1)
    3.2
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
        required_beta: float | Mapping[str, float] | None = None,
        cases: Mapping[str, Mapping[str, Any]] | None = None,
        reference_period: str | None = None,
        describe: Iterable[str] | None = None,
        has_limit: bool | None = None,
        questions: Mapping[str, Callable[[GuardedSearch], object]] | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        signature: str | None = None,
        same_model: bool = False,
        registry: Registry | None = None,
    ) -> None:
        self.stated_inputs, self._signature = checked_inputs(inputs), signature or ""
        self._cases = {} if cases is None else checked_cases(cases)
        self._levels = [] if levels is None else checked_levels(levels)
        self._target_pf = None if target_pf is None else checked_pf(target_pf, "target_pf")
        self._described = [] if describe is None else checked_names(describe)
        self._required, self._period = checked_requirement(required_beta), reference_period or ""
        if not isinstance(reference_period, str | None):
            raise InputError(f'reference_period is text, as in "50 years": {reference_period!r}.')
        if not isinstance(has_limit, bool | None):
            raise InputError(f"has_limit must be true or false, not {has_limit!r}.")
        if not isinstance(recognise, bool):
            raise InputError(f"recognise must be true or false, not {recognise!r}.")
        questions = {} if questions is None else questions
        if not isinstance(questions, Mapping) or not all(map(callable, questions.values())):
            raise InputError(f"questions must map names to functions of the state: {questions!r}.")
        self._questions = dict(questions)
        self.units: Mapping[str, str] = {}
        self.model: Any = None

        self.case_inputs = inputs_of(self._cases, inputs)
        inputs = spanning(inputs, self.case_inputs) if cases else inputs
        is_told_g = not self._described or "g" in self._described or system is not None
        self._has_limit = bool(limit_state or is_told_g) if has_limit is None else has_limit
        function = limit_state
        if not self._has_limit:
            if limit_state or self._levels or target_pf or given or required_beta or cases:
                raise InputError("The study has no limit, and so no Pf to ask about.")
            if not self._described:
                raise InputError("A study without a limit needs responses to describe.")
            function = NoLimit(self._described)
        self.formula = formula = Formula.of(inputs, function, model_inputs, System.of(system))
        self._event = self._event_of(inputs, observations_of(given or ()))
        self.check_test(*self._event.given)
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
            same_model=same_model,
            reading=formula,
        )
        further = {
            "limit_state": limit_state,
            "model_inputs": formula and formula.model_inputs,
            "given": self._event.given,
            "levels": self._levels,
            "target_pf": self._target_pf,
            "required_beta": self._required,
            "cases": self._cases,
            "reference_period": self._period,
            "describe": self._described,
            "questions": self._questions,
        }
        self._given |= {name: value for name, value in further.items() if value}
        self._given |= {} if recognise else {"recognise": False}
        self._given |= {} if has_limit is None else {"has_limit": has_limit}
        parts = self._goal.method
        if getattr(parts.stopping, "until", None) == "verdict" and not self._required:
            raise InputError('until = "verdict" needs a required_beta.')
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
        return Event(inputs, given=given)

    def _assess(self, told: Sequence[Run], records: Sequence[Record]) -> Any:
        return Describing(self._search(told, records), self._described, self._has_limit)

    def _search(self, told: Sequence[Run], records: Sequence[Record]) -> GuardedSearch:
        plain: GuardedSearch = self._goal.method.state(self._goal, told, records)
        fits = Fits(plain, [limit.output for limit in self.declared_limits])
        if self.case_inputs:
            return Cases(fits, records, self.case_inputs, self._several)
        has_parts = self._levels or self._target_pf or self._required or fits.names
        return self._several(fits, records) if has_parts or self._event.is_weighted else plain

    def _several(self, fits: Fits, records: Sequence[Record]) -> Several:
        event = attrs.evolve(self._event, inputs=fits.state.goal.inputs)
        return Several(fits, event, records, self._levels, self._target_pf, self._required)

    @property
    def state(self) -> GuardedSearch:
        """The search for Pf as it stands, which is what `questions` are given."""
        return self._describing.search

    @property
    def _describing(self) -> Describing:
        return cast(Describing, self._loop)

    @waiting("Estimating")
    def result(self) -> Result:
        """The result so far. Asking for it changes no later answer."""
        state, result = self.state, self._describing.result
        if isinstance(state, Cases):
            cases = {name: self._answered(state.cases[name], r) for name, r in result.cases.items()}
            result = attrs.evolve(result, cases=cases, answers=cases[str(result.case)].answers)
        else:
            result = self._answered(state, result)
        return labelled(result, reference_period=self._period)

    @waiting("Estimating")
    def describe(self, name: str = "g", *, case: str | None = None) -> Description:
        """The mean, scatter, quantiles and Sobol' indices of a response, with no new run.

        They hold under the stated inputs, before any observation.

        Parameters
        ----------
        name : str
            "g", a response or an output. One with rows is named by its row: "stress[3]".
        case : str, optional
            A load case; by default the one that governs.

        Returns
        -------
        Description

        Examples
        --------
        >>> from abpce import Inputs, Normal, Study
        >>> study = Study(Inputs({"a": Normal(1, 3), "b": Normal(1, 4)}), describe=["y"], seed=0)
        >>> result = study.run(lambda a, b: {"y": a + b})
        >>> round(study.describe("y").std.value, 1)
        5.0
        """
        if self._event.over:
            raise InputError(
                "A curve's quantity has no distribution. Describe a Study at one value."
            )
        if case is None and self.case_inputs:
            case = self.state.result.case
        return self._describing.summary_of(str(name), case).description

    def surrogate(self) -> StudySurrogate:
        """The surrogate of the runs told so far, which predicts g and every response."""
        inputs, fit, is_system = attrs.astuple(super().surrogate(), recurse=False)
        fingerprint = fingerprint_of(self.declared_model) or self._signature
        return StudySurrogate(
            inputs,
            fit,
            is_system,
            self.state,
            self.declared_limits,
            self._has_limit,
            self.units,
            fingerprint,
        )

    def _answered(self, state: GuardedSearch, result: Result) -> Result:
        answers = {name: question(state) for name, question in self._questions.items()}
        return attrs.evolve(result, answers=answers)

    def run(self, model: Callable[..., Any], *, progress: bool | None = None) -> Result:
        return cast(Result, super().run(model, progress=progress))

    @waiting("Estimating")
    def what_if(self, inputs: Inputs) -> Result:
        """The result under other distributions, with no new run.

        Parameters
        ----------
        inputs : Inputs
            With the same names as the study's.

        Returns
        -------
        Result
            Its status is `converged` only if the runs suffice for these inputs.
        """
        if not self._has_limit:
            raise InputError("The study has no Pf. For other inputs, describe its carry_over.")
        state, cases = self.state, inputs_of(self._cases, checked_inputs(inputs))
        if isinstance(state, Cases):
            result = of_cases(
                {name: what_if(state.cases[name], own) for name, own in cases.items()}
            )
        else:
            result = what_if(governing(state), inputs)
        return labelled(result, reference_period=self._period)

    @waiting("Estimating")
    def proof_load(self, /, *limit_states: str | int, **at: float) -> ProofLoad:
        """The risk and the gain of a planned load test, with no new run.

        With load cases, both are those under the case that governs.

        Parameters
        ----------
        *limit_states : str
            The limit states that the test would prove; by default all.
        **at : float
            The values of the inputs that the test sets, in their own units.

        Returns
        -------
        ProofLoad
        """
        if self._event.over:
            raise InputError("A curve has no one Pf. Plan a proof load in a Study at one value.")
        test, state = Survived(*limit_states, **at), self.state
        self.check_test(test)
        if not state.is_ready:
            raise InputError("There is no surrogate until the initial design has been told.")
        return planned(test, governing(state, *limit_states[:1]))

    def check_test(self, *observations: Observation) -> None:
        """Refuse a proof load, or any other observation, that this study could not judge."""
        required = self._required if isinstance(self._required, dict) else {}
        unnamed = [o for o in observations if isinstance(o, Survived) and not o.limit_states]
        if unnamed and len(set(required.values())) > 1:
            raise InputError(
                f"Say which of {', '.join(required)} held in what the structure survived. A proof "
                f"load that it carries may well pass a limit of service."
            )
        attrs.evolve(self._event, given=observations).check(self.formula)
