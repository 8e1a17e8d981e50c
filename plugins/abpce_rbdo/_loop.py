"""The loop over the span and its state, which the design study and the constraint share."""

import abc
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np
from scipy import special
from scipy.stats import qmc

from abpce_core import Array, AskTell, InputError, Proposal, Registry, State, System, search
from abpce_methods.api import Formula, ThroughFormula, forecasts_at
from abpce_questions.events import Event, observations_of, sampler_of
from abpce_rbdo._space import Space
from abpce_rbdo._surrogates import DesignGoal
from abpce_rbdo._verification import USUAL_TOLERANCE, Verification

_Result = TypeVar("_Result")
_SPREAD = 1.5  # of the random inputs in the initial design, in standard deviations
_SPARE = 16  # times the points that are needed, since many may fall on those of the same list
_BEFORE_REPEATS, _MOST_REPEATS = 20, 10  # runs of the search; and those that may look for noise
_COMPONENTS = "surrogate", "initial", "estimator", "learning", "stopping"
_OF_THE_LOOP = {
    "batch_size": 1,
    "max_evaluations": 500,
    "seed": None,
    "path": None,
    "same_model": False,
}
_OF_THE_GOAL = {
    "method": "pck",
    "tolerance": USUAL_TOLERANCE,
    **dict.fromkeys(["system", "limit_state", "model_inputs", *_COMPONENTS, "given"]),
}
_WITHOUT_MEANING = {
    "levels": "each limit would have a design of its own. Make it an output with its own target",
    "target_pf": "it moves the design, and not the limit, to reach its `pf` or `beta`",
    "over": "a target is one Pf. Fix the quantity, or give it a distribution",
}


class SpanLoop(AskTell[_Result]):
    def __init__(self, space: Space, **options: Any) -> None:
        for_the_loop: Any = {name: options.pop(name, usual) for name, usual in _OF_THE_LOOP.items()}
        for name in options:
            if name in _WITHOUT_MEANING:
                raise InputError(f"A design search takes no {name}: {_WITHOUT_MEANING[name]}.")
            if name not in _OF_THE_GOAL:
                known = [*_OF_THE_GOAL, *_OF_THE_LOOP, "beta", "pf", "bounds"]
                raise InputError.unknown("option", name, known)
        options = _OF_THE_GOAL | options
        system, tolerance = options["system"], options["tolerance"]
        if not isinstance(tolerance, int | float) or not 0 < tolerance <= 1:
            raise InputError(f"tolerance must be above 0 and at most 1, not {tolerance!r}.")
        self.formula = formula = Formula.of(
            space.span, options["limit_state"], options["model_inputs"], System.of(system)
        )
        if (formula or system is not None) and len(space.targets) > 1:
            raise InputError("A system has one target for the whole, and so has a limit_state.")
        method = Registry().method(options["method"], **{n: options[n] for n in _COMPONENTS})
        event = Event(space.span, given=observations_of(options["given"] or ()))
        _check(event, formula, space)
        options["given"] = event.given or None
        if event.given:
            sampler_of(method.estimator)
        if formula:
            wrapped = ThroughFormula(method.surrogate, formula, event.responses)
            method = attrs.evolve(method, surrogate=wrapped)
        super().__init__(
            space.span,
            many_outputs=formula is None,
            signature="a design optimisation",
            reading=formula,
            **for_the_loop,
        )
        self._options = {name: value for name, value in options.items() if value is not None}
        self._goal = DesignGoal(
            space.span,
            method,
            self._budget,
            self._seed,
            system,
            formula,
            space=space,
            tolerance=tolerance,
            given=event.given,
            has_own_sampler=_goes_beyond(options["initial"], "size"),
            has_own_criterion=_goes_beyond(options["stopping"], "probes", "detection"),
        )
        logging.getLogger("abpce").info("The model will be run within %s", self.ranges)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this search, but for its functions and targets."""
        return {"bounds": dict(self._goal.space.bounds), **self._options, **super().settings}

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """For each input, the lowest and highest value at which the model may be run."""
        return dict(self._goal.space.ranges)


def _goes_beyond(given: object, *options: str) -> bool:
    """Whether a component was given, and not just these options of the preset's."""
    return not (given is None or (isinstance(given, Mapping) and given.keys() <= {*options}))


def _check(event: Event, formula: Formula | None, space: Space) -> None:
    event.check(formula)
    for name, value in (pair for each in event.given for pair in each.at.items()):
        low, high = space.ranges[name]
        if not low <= value <= high:
            raise InputError(
                f"{name!r} was observed at {value:g}, and is run from {low:g} to {high:g}."
            )


class _Repeats:
    """Runs that tell noise from a shape, once the search has lasted."""

    def propose(self, state: "SpanSearch[Any]", pending: Array, k: int) -> Proposal:
        surrogates, space = state.verification.surrogates, state.goal.space
        wanted = [fit.repeats for fit in surrogates.fit.fits if len(fit.repeats)]
        searched = [bool(run.predicted) for run in state.runs[state.goal.initial_size :]]
        if not wanted or sum(searched) < _BEFORE_REPEATS or searched.count(False) >= _MOST_REPEATS:
            return Proposal(pending[:0])
        x = surrogates.near.inputs.to_physical(wanted[0])
        if space.choices:  # a constant keeps the listed value that it had
            known = np.array([run.x for run in surrogates.good])
            distances = np.linalg.norm((known - x) / (np.ptp(known, axis=0) + 1e-300), axis=1)
            x = np.where(space.scatter > 0, x, known[distances.argmin()])
        return Proposal(space.within_limits(x)[space.is_new(x, pending)], repeats=True)


class SpanSearch(State[_Result]):
    """A search in the span of all designs, whose runs serve the design that is in hand."""

    goal: DesignGoal
    learning_functions: Sequence[object] = (_Repeats(),)

    @property
    @abc.abstractmethod
    def verification(self) -> Verification:
        """Of the design in hand."""

    def known(self, pending: Array) -> Array:
        return np.vstack([pending, *(run.u for run in self.runs)])

    def best_candidates(self, k: int, pending: Array) -> Array:
        known = self.known(pending)
        x = self.verification.best_candidates(k, pending, known)
        return self.goal.space.new_points(x, known)

    def notes(self, u: Array) -> list[dict[str, Any]]:
        surrogates, x = self.verification.surrogates, self.goal.inputs.to_physical(u)
        return forecasts_at(surrogates.fit, surrogates.near.inputs.to_standard(x, nearest=True))

    def space_filling(self, k: int, known: Array) -> Array:
        """The first k unused points of a sequence over designs and their random inputs."""
        space, chosen = self.goal.space, known[:0]
        for row, (design, scores) in enumerate(self._sequence(k + len(known)) if k else ()):
            if (space.slack(design[None]) < 0).any():
                design = space.survey[row % len(space.survey)]
            x = space.inputs_at(design).to_physical(scores[None])
            chosen = np.vstack([chosen, space.new_points(x, known)])
            if len(chosen) == k:
                break
        return chosen

    def _sequence(self, size: int) -> Iterator[tuple[Array, Array]]:
        """More than `size` designs, each with a standard normal point of its inputs."""
        goal, space = self.goal, self.goal.space
        count, dimension = len(space.names), space.dimension
        if not goal.has_own_sampler:
            sobol = qmc.Sobol(count + dimension, seed=goal.seed)
            unit = sobol.random_base2(math.ceil(math.log2(_SPARE * size)))
            yield from zip(unit[:, :count], _SPREAD * special.ndtri(unit[:, count:]), strict=True)
            return
        for block in range(_SPARE * size):
            rng = search.stream(goal.seed, "initial", block)
            u = np.asarray(goal.method.initial.sample(goal.initial_size, count + dimension, rng))
            yield from zip(special.ndtr(u[:, :count]), u[:, count:], strict=True)
