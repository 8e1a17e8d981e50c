"""The plain reliability study."""

import operator
import os
import weakref
from collections.abc import Sequence
from typing import Any, cast

import attrs

from abpce_core._ask_tell import AskTell
from abpce_core._errors import InputError
from abpce_core._fits import FittedSurrogate, System
from abpce_core._inputs import Inputs
from abpce_core._pf_search import PfSearch
from abpce_core._plugins import PARTS, Goal, Iteration, Registry, Result
from abpce_core._runs import Event, Reading, Run
from abpce_core._support import data_frame


class Study(AskTell[Result]):
    """Estimates Pf = P(g(X) <= 0), choosing where the model must be run.

    `abpce.Study` describes these parameters, and adds further questions.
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
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        signature: str | None = None,
        registry: Registry | None = None,
        same_model: bool = False,
        reading: Reading | None = None,
    ) -> None:
        System.of(system)  # which refuses a faulty one before the store is opened
        components = (registry or Registry()).method(
            method,
            surrogate=surrogate,
            learning=learning,
            initial=initial,
            estimator=estimator,
            stopping=stopping,
        )
        super().__init__(
            inputs,
            many_outputs=system is not None and reading is None,
            batch_size=batch_size,
            max_evaluations=max_evaluations,
            seed=seed,
            path=path,
            signature=signature,
            reading=reading,
            same_model=same_model or signature is not None,
        )
        self._given = {part: getattr(components, part) for part in PARTS} | {"system": system}
        of_outputs = None if reading else system
        self._goal = Goal(inputs, components, self._budget, self._seed, of_outputs, reading)
        weakref.finalize(self, self._goal.pools.clear)  # states hold the goal in cycles

    def __getstate__(self) -> dict[str, Any]:
        without_pools = attrs.evolve(self._goal, pools={}, kept={})
        return {**super().__getstate__(), "_goal": without_pools}

    def _assess(self, told: Sequence[Run], records: Sequence[Event]) -> PfSearch:
        return (self._goal.method.state or PfSearch)(self._goal, told, records)

    @property
    def state(self) -> PfSearch:
        return cast(PfSearch, super().state)

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this study, with the preset's parts spelt out."""
        return {**self._given, **super().settings}

    @property
    def history(self) -> tuple[Iteration, ...]:
        """One record for each iteration: a cheaper view of progress than `result()`."""
        return self.state.history

    def history_frame(self) -> Any:
        """`history` as a pandas DataFrame."""
        numbers = ["n_evaluations", "n_failed", "pf", "beta", "cov"]
        ends = ["interval_low", "interval_high", "bounds_low", "bounds_high"]
        numbers_of = operator.attrgetter(*numbers)
        rows = [numbers_of(step) + step.interval + step.bounds for step in self.history]
        return data_frame(rows, numbers + ends)

    def surrogate(self) -> FittedSurrogate:
        """The surrogate of the runs told so far, to evaluate in physical units."""
        if not self.state.is_ready:
            raise InputError("There is no surrogate until the initial design has been told.")
        return FittedSurrogate(self.inputs, self.state.limit_state, self._goal.system is not None)
