"""The book-keeping of an ask/tell loop, apart from what the loop is trying to find."""

import abc
import textwrap
from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from abpce_core._inputs import Inputs
from abpce_core._runs import Event, Ledger, Run, allowed, points_of, table_model
from abpce_core._state import State
from abpce_core._support import Array, live_line, waiting, whole

_MAX_BATCH = 1000
_MAX_EVALUATIONS = 100_000

_Result = TypeVar("_Result", covariant=True)


class AskTell(Ledger, abc.ABC, Generic[_Result]):
    """The budget, and `ask`, on top of the record of runs. A subclass supplies `_assess`.

    It also passes on `many_outputs`, and the `seed`, `path` and `signature` of a `Study`; perhaps
    `same_model` and a `reading` too.

    A copy, by pickle or deepcopy, goes its own way. With `path` it does not: it shares the store
    with the original, as another process that opens it would.
    """

    def __init__(
        self, inputs: Inputs, *, batch_size: int, max_evaluations: int, **of_the_runs: Any
    ) -> None:
        self._batch_size = whole(batch_size, "batch_size", 1, _MAX_BATCH)
        self._budget = whole(max_evaluations, "max_evaluations", 1, _MAX_EVALUATIONS)
        super().__init__(inputs, **of_the_runs)
        self._latest: tuple[object, State[_Result]] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_latest": None}

    def __repr__(self) -> str:
        runs, names = self.runs, ", ".join(self.inputs.names)
        pending, failed = sum(run.pending for run in runs), sum(run.failed for run in runs)
        return (
            f"<{type(self).__name__} of {textwrap.shorten(names, 60)}: {len(runs) - pending} of "
            f"{allowed(self._budget, runs)} runs told, {failed} failed, {pending} pending, "
            f"seed {self._seed}>"
        )

    @abc.abstractmethod
    def _assess(self, told: Sequence[Run], records: Sequence[Event]) -> State[_Result]:
        """For subclasses to write, and as stable as a public name.

        It is called once for each state of the told runs, with the records kept so far. What it
        returns has the `done`, `missing`, `record`, `next_points` and `result` of a `State`, and
        perhaps a `summary` for the line of progress.
        """

    @property
    def state(self) -> State[_Result]:
        """What follows from the runs as they stand."""
        return self._loop

    @property
    def _loop(self) -> State[_Result]:
        """What `_assess` gave. It steers, even where a subclass shows only a part as `state`."""
        with self._event_log.lock:
            now = self._event_log.read()
            if self._latest is None or self._latest[0] is not now.revision:
                told = [run for run in now.runs.values() if not run.pending]
                self._latest = now.revision, self._assess(told, [*now.records])
            return self._latest[1]

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this loop."""
        return {"batch_size": self._batch_size, "max_evaluations": self._budget, "seed": self._seed}

    @property
    def done(self) -> bool:
        """Whether the search has ended. The result's `status` says why."""
        with waiting("Fitting the runs"):
            return bool(self._loop.done)

    @property
    def progress_line(self) -> str:
        """Where the loop stands, in one line."""
        told = [run for run in self.runs if not run.pending]
        failed = sum(run.failed for run in told)
        counts = f"{len(told):4d} runs" + (f" ({failed} failed)" if failed else "")
        return f"{counts}   {getattr(self._loop, 'summary', '')}"

    def ask(self, k: int | None = None) -> Array:
        """The next points at which to run the model.

        Parameters
        ----------
        k : int, optional
            How many. By default it is `batch_size`, or the rest of the initial design if that
            is more.

        Returns
        -------
        array (K, M)
            In physical units, with the columns `inputs.names`. There are fewer rows at the end
            of the budget, and none once the study is done.
        """
        k = None if k is None else whole(k, "k", 0, _MAX_BATCH)
        if self.done:  # fits before the store is locked
            return self.pending[:0]
        with waiting("Choosing points"), self._event_log.locked():
            state, runs = self._loop, self.runs
            if state.done:
                return self.pending[:0]
            pending = points_of([run for run in runs if run.pending], self.inputs.dimension)
            wanted = max(state.missing - len(pending), self._batch_size) if k is None else k
            if (k := min(wanted, allowed(self._budget, runs) - len(runs))) <= 0:
                # Whoever was given these before the store was reopened may never tell them.
                return self._take_over(wanted)
            u, notes = state.next_points(k, pending)
            if len(u) == 0:
                return self._take_over(k)
            return self._hand_out(u, notes, state.record)

    @waiting("Estimating")
    def result(self) -> _Result:
        """The result so far. Asking for it changes no later answer."""
        return self.state.result

    def run(self, model: Callable[..., Any], *, progress: bool | None = None) -> _Result:
        """The whole loop, pending points first.

        Parameters
        ----------
        model : function
            Of a table (K, M), or of inputs by name: ``lambda R, S: R - S``.
        progress : bool, optional
            By default it is shown on a terminal and in a notebook.

        Returns
        -------
        result
            The same as `result()` gives.
        """
        of_table = table_model(model, self.inputs, self.reading)
        with waiting(None), live_line(progress) as show:
            while not self.done:
                x = self.pending if len(self.pending) else self.ask()
                # A model of one point is told at once, so that a later error loses nothing.
                for part in [x] if of_table is model else x[:, None]:
                    self.tell(part, of_table(part.copy()))
                if show:
                    show(self.progress_line)
        return self.result()
