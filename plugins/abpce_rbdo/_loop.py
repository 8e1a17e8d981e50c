"""The ask/tell loop over the span, which the design study and the constraint share."""

import inspect
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

import attrs

from abpce_core import AskTell, InputError, Registry, System
from abpce_methods.api import Formula, ThroughFormula
from abpce_questions.events import Event, observations_of, sampler_of
from abpce_rbdo._space import Space
from abpce_rbdo._surrogates import DesignGoal
from abpce_rbdo._verification import USUAL_TOLERANCE

_Result = TypeVar("_Result")
_WITHOUT_MEANING = {
    "levels": "each limit would have a design of its own. Make it an output with its own target",
    "target_pf": "it moves the design, and not the limit, to reach its `pf` or `beta`",
    "over": "a target is one Pf. Fix the quantity, or give it a distribution",
}


class SpanLoop(AskTell[_Result]):
    def __init__(
        self,
        space: Space,
        *,
        method: str = "pck",
        surrogate: object = None,
        initial: object = None,
        estimator: object = None,
        learning: object = None,
        stopping: object = None,
        given: Iterable[object] | None = None,
        tolerance: float = USUAL_TOLERANCE,
        system: object = None,
        limit_state: Callable[..., Any] | None = None,
        model_inputs: Iterable[str] | None = None,
        batch_size: int = 1,
        max_evaluations: int = 500,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        same_model: bool = False,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            if name in _WITHOUT_MEANING:
                raise InputError(f"A design search takes no {name}: {_WITHOUT_MEANING[name]}.")
            options = [*inspect.signature(SpanLoop.__init__).parameters][2:-1]
            raise InputError.unknown("option", name, [*options, "beta", "pf", "bounds"])
        if not isinstance(tolerance, int | float) or not 0 < tolerance <= 1:
            raise InputError(f"tolerance must be above 0 and at most 1, not {tolerance!r}.")
        registry, formula = (
            Registry(),
            Formula.of(space.span, limit_state, model_inputs, System.of(system)),
        )
        if (formula or system is not None) and len(space.targets) > 1:
            raise InputError("A system has one target for the whole, and so has a limit_state.")
        parts = {
            "initial": initial,
            "estimator": estimator,
            "learning": learning,
            "stopping": stopping,
        }
        components = registry.method(method, surrogate=surrogate, **parts)
        event = Event(space.span, given=observations_of(given or ()))
        _check(event, formula, space)
        if event.given:
            sampler_of(components.estimator)
        if formula:
            wrapped = ThroughFormula(components.surrogate, formula, event.responses)
            components = attrs.evolve(components, surrogate=wrapped)
        super().__init__(
            space.span,
            many_outputs=formula is None,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            seed=seed,
            path=path,
            signature="a design optimisation",
            reading=formula,
            same_model=same_model,
        )
        self._choices = {"method": method, "surrogate": surrogate, "tolerance": tolerance}
        optional = {"system": system, "limit_state": limit_state, "model_inputs": model_inputs}
        optional |= parts | {"given": event.given or None}
        self._choices |= {name: value for name, value in optional.items() if value is not None}
        self.formula = formula
        self._goal = DesignGoal(
            inputs=space.span,
            method=components,
            budget=self._budget,
            seed=self._seed,
            system=system,
            given=event.given,
            has_own_sampler=_goes_beyond(initial, "size"),
            has_own_criterion=_goes_beyond(stopping, "probes", "detection"),
            reading=formula,
            space=space,
            tolerance=tolerance,
        )
        logging.getLogger("abpce").info("The model will be run within %s", self.ranges)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this search, but for its functions and targets."""
        space = self._goal.space
        pairs = zip(space.lower.tolist(), space.upper.tolist(), strict=True)
        bounds = {
            name: space.choices.get(n, pair)
            for n, (name, pair) in enumerate(zip(space.names, pairs, strict=True))
        }
        return {"bounds": bounds, **self._choices, **super().settings}

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """For each input, the lowest and highest value at which the model may be run."""
        return self._goal.space.ranges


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
