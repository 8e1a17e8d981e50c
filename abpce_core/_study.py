"""The ask/tell loop."""

import os
import secrets
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from abpce_core._analysis import Setup
from abpce_core._assessment import Assessment
from abpce_core._ensemble import FittedSurrogate
from abpce_core._errors import InputError
from abpce_core._geometry import points_of
from abpce_core._inputs import Inputs
from abpce_core._ledger import Ledger, Run
from abpce_core._registry import Registry
from abpce_core._result import Iteration, Result, Status
from abpce_core._store import FileStore, MemoryStore
from abpce_core._values import Array, whole

_MAX_BATCH = 1000
_MAX_EVALUATIONS = 100_000


class Study:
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
        How many points `ask()` returns after the initial design.
    max_evaluations : int
        The budget of model runs, failed ones included.
    system : {"series", "parallel"}, optional
        How several output columns combine: the system fails when any does, or when all do.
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
        system: str | None = None,
        seed: int | None = None,
        path: str | os.PathLike[str] | None = None,
        signature: str | None = None,
        registry: Registry | None = None,
    ) -> None:
        if not isinstance(inputs, Inputs):
            raise InputError(f"inputs must be an Inputs object, not {type(inputs).__name__}.")
        if system not in (None, "series", "parallel"):
            raise InputError.unknown("system", system, ["series", "parallel"])
        components = (registry or Registry()).method(
            method,
            surrogate=surrogate,
            learning=learning,
            initial=initial,
            estimator=estimator,
            stopping=stopping,
        )
        self._batch_size = whole(batch_size, "batch_size", 1, _MAX_BATCH)
        budget = whole(max_evaluations, "max_evaluations", 1, _MAX_EVALUATIONS)
        fresh = secrets.randbits(32) if seed is None else whole(seed, "seed", 0)
        store = MemoryStore(fresh) if path is None else FileStore(path, inputs, signature, fresh)
        self._ledger = Ledger(inputs, store, many_outputs=system is not None)
        self._setup = Setup(
            inputs, components, system, budget, store.seed if seed is None else fresh
        )
        self._assessed: tuple[int, Assessment] | None = None

    @property
    def inputs(self) -> Inputs:
        return self._setup.inputs

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this study, with the preset's parts spelt out."""
        setup = self._setup
        return {
            **attrs.asdict(setup.method, recurse=False),
            "batch_size": self._batch_size,
            "max_evaluations": setup.budget,
            "system": setup.system,
            "seed": setup.seed,
        }

    @property
    def runs(self) -> tuple[Run, ...]:
        """Every run, told or pending."""
        return self._ledger.runs

    @property
    def pending(self) -> Array:
        """The points asked for and not yet told, shape (P, M)."""
        points = [run.x for run in self.runs if run.pending]
        return np.array(points).reshape(-1, len(self.inputs.names))

    @property
    def history(self) -> tuple[Iteration, ...]:
        """One record for each iteration: a cheaper view of progress than `result()`."""
        return self._assessment().history

    @property
    def done(self) -> bool:
        return self._assessment().status is not Status.RUNNING

    def ask(self, k: int | None = None) -> Array:
        """The next points to run, shape (K, M), in physical units.

        Without `k`: what is missing of the initial design, and later `batch_size` points. There
        are fewer at the end of the budget, and none once the study is done.
        """
        k = None if k is None else whole(k, "k", 0, _MAX_BATCH)
        if self.done:  # fits before the store is locked
            return self.pending[:0]
        with self._ledger.exclusive():
            now, setup = self._assessment(), self._setup
            pending = points_of([run for run in self.runs if run.pending], self.inputs.dimension)
            missing = now.initial_size - now.n_fitted - len(pending)
            wanted = k if k is not None else missing if missing > 0 else self._batch_size
            k = min(wanted, setup.budget - len(now.told) - len(pending))
            if now.status is not Status.RUNNING:
                return self.pending[:0]
            if k <= 0:
                # Whoever was given these before the store was reopened may never tell them.
                return self._ledger.take_over(wanted)
            record = attrs.asdict(now.analysis.record) if now.analysis else None
            return self._ledger.hand_out(*now.next_points(k, pending), record)

    def tell(
        self, x: ArrayLike, y: ArrayLike, *, reasons: Sequence[str | None] | str | None = None
    ) -> None:
        """Record runs: all of them or, after an error, none.

        Parameters
        ----------
        x : array (K, M), or one point
            In any order, rounded or not, asked for or not.
        y : array (K,), or (K, C) for a system
            The values of g; NaN or None for a run that failed. For a point told before, the
            latest value is used, with a warning if it differs. A failure never replaces a value.
        reasons : optional
            Why each run failed.
        """
        self._ledger.tell(x, y, reasons)

    def release(self, x: ArrayLike) -> None:
        """Give up pending points, or forget failed runs. Their budget is free again."""
        self._ledger.release(x)

    def result(self) -> Result:
        """The result so far. Asking for it changes no later answer."""
        return self._assessment().result

    def surrogate(self) -> FittedSurrogate:
        """The surrogate of the runs told so far, to evaluate in physical units."""
        analysis = self._assessment().analysis
        if analysis is None:
            raise InputError("There is no surrogate until the initial design has been told.")
        return FittedSurrogate(self.inputs, analysis.limit_state, self._setup.system is not None)

    def run(self, model: Callable[[Array], ArrayLike]) -> Result:
        """The whole loop, pending points first, around a model that maps (K, M) to values."""
        while not self.done:
            x = self.pending if len(self.pending) else self.ask()
            self.tell(x, model(x.copy()))
        return self.result()

    def _assessment(self) -> Assessment:
        with self._ledger.lock:
            told = [run for run in self.runs if not run.pending]
            if self._assessed is None or self._assessed[0] != self._ledger.revision:
                earlier = [Iteration(**record) for record in self._ledger.records]
                self._assessed = self._ledger.revision, Assessment(self._setup, told, earlier)
            return self._assessed[1]
