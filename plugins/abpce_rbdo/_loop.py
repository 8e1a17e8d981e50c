"""The ask/tell loop over the span, which the design study and the constraint share."""

import logging
import os
from collections.abc import Mapping
from typing import Any, TypeVar

from abpce_core import AskTell, InputError, Registry
from abpce_rbdo._space import Space
from abpce_rbdo._surrogates import Setup

_Result = TypeVar("_Result")


class SpanLoop(AskTell[_Result]):
    def __init__(
        self,
        space: Space,
        *,
        method: str = "pck",
        surrogate: object = None,
        tolerance: float = 0.05,
        batch_size: int = 1,
        max_evaluations: int = 500,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        **unknown: Any,
    ) -> None:
        options = [
            "method",
            "surrogate",
            "tolerance",
            "batch_size",
            "max_evaluations",
            "seed",
            "path",
        ]
        for name in unknown:
            raise InputError.unknown("option", name, [*options, "beta", "pf", "bounds"])
        if not isinstance(tolerance, int | float) or not 0 < tolerance <= 1:
            raise InputError(f"tolerance must be above 0 and at most 1, not {tolerance!r}.")
        if method == "abpce" and surrogate is None:
            # Across designs g can span orders of magnitude, which a plain polynomial cannot follow.
            surrogate = {"warp": True}
        components = Registry().method(method, surrogate=surrogate)
        super().__init__(
            space.span,
            many_outputs=True,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            seed=seed,
            path=path,
            signature="a design optimisation",
        )
        self._choices = {"method": method, "surrogate": surrogate, "tolerance": tolerance}
        budget, seed = super().settings["max_evaluations"], super().settings["seed"]
        self._setup = Setup(space, components, tolerance, budget, seed)
        logging.getLogger("abpce").info("The model will be run within %s", self.ranges)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this search, but for its functions and targets."""
        space = self._setup.space
        pairs = zip(space.lower.tolist(), space.upper.tolist(), strict=True)
        bounds = dict(zip(space.names, pairs, strict=True))
        return {"bounds": bounds, **self._choices, **super().settings}

    @property
    def ranges(self) -> Mapping[str, tuple[float, float]]:
        """For each input, the lowest and highest value at which the model may be run."""
        pairs = zip(*self._setup.space.limits.tolist(), strict=True)
        return dict(zip(self.inputs.names, pairs, strict=True))
