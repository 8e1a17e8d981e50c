"""The ask/tell loop over the span, which the design study and the constraint share."""

import inspect
import logging
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from abpce_core import AskTell, InputError, Registry, System
from abpce_methods.api import Formula
from abpce_rbdo._space import Space
from abpce_rbdo._surrogates import DesignGoal
from abpce_rbdo._verification import USUAL_TOLERANCE

_Result = TypeVar("_Result")


class SpanLoop(AskTell[_Result]):
    def __init__(
        self,
        space: Space,
        *,
        method: str = "pck",
        surrogate: object = None,
        tolerance: float = USUAL_TOLERANCE,
        system: object = None,
        limit_state: Callable[..., Any] | None = None,
        model_inputs: Iterable[str] | None = None,
        batch_size: int = 1,
        max_evaluations: int = 500,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        **unknown: Any,
    ) -> None:
        for name in unknown:
            options = [*inspect.signature(SpanLoop.__init__).parameters][2:-1]
            raise InputError.unknown("option", name, [*options, "beta", "pf", "bounds"])
        if not isinstance(tolerance, int | float) or not 0 < tolerance <= 1:
            raise InputError(f"tolerance must be above 0 and at most 1, not {tolerance!r}.")
        if method == "abpce" and surrogate in (None, "auto") and limit_state is None:
            # Across designs g can span orders of magnitude, which a plain polynomial cannot follow.
            surrogate = {"warp": True}
        registry, formula = (
            Registry(),
            Formula.of(space.span, limit_state, model_inputs, System.of(system)),
        )
        if (formula or system is not None) and len(space.targets) > 1:
            raise InputError("A system has one target for the whole, and so has a limit_state.")
        components = registry.method(method, surrogate=surrogate)
        super().__init__(
            space.span,
            many_outputs=formula is None,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            seed=seed,
            path=path,
            signature="a design optimisation",
            reading=formula,
        )
        self._choices = {"method": method, "surrogate": surrogate, "tolerance": tolerance}
        optional = {"system": system, "limit_state": limit_state, "model_inputs": model_inputs}
        self._choices |= {name: given for name, given in optional.items() if given is not None}
        self.formula = formula
        self._goal = DesignGoal(
            inputs=space.span,
            method=components,
            budget=self._budget,
            seed=self._seed,
            system=system,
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
