"""Keeps workers busy: each result is told as it arrives, and its worker gets a new point."""

import contextlib
import functools
import queue
from collections.abc import Callable, Iterator
from concurrent import futures
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from abpce_core import AbpceError, AskTell, InputError, Run, failing_streak, table_model
from abpce_solvers._command import Command
from abpce_solvers._outcome import Outcome

Function = Callable[..., ArrayLike]

_Result = TypeVar("_Result")
_MAX_WORKERS = 1000


def run(
    study: AskTell[_Result],
    model: Command | Function,
    *,
    workers: int | None = None,
    executor: Any = None,
    vectorized: bool = True,
    progress: Callable[[Any], None] | None = None,
) -> _Result:
    """Run or resume a study, or a design study, to its end, starting with any pending points.

    Parameters
    ----------
    model : Command or function
        A function is as for `Study.run`. An exception in it makes a failed run, with the
        exception as its reason.
    workers : int, optional
        Runs at a time. By default 1, or as many as `executor` has.
    executor : concurrent.futures.Executor, Dask client or Dask scheduler address, optional
        By default local threads, which suit commands and functions that release the GIL.
    vectorized : bool
        Whether the function takes its point as a table (1, M) or as a vector (M,).
    progress : function, optional
        Called with the study after results have been told.
    """
    if workers is not None and (type(workers) is not int or not 1 <= workers <= _MAX_WORKERS):
        raise InputError(
            f"workers must be a whole number from 1 to {_MAX_WORKERS}, not {workers!r}."
        )
    if not isinstance(model, Command) and not callable(model):
        raise InputError(f"model must be a Command or a function, not {model!r}.")
    names = study.inputs.names
    with contextlib.ExitStack() as stack:
        if isinstance(model, Command):
            median = study.inputs.to_physical(np.zeros(study.inputs.dimension)).tolist()
            model._check(dict(zip(names, median, strict=True)), here=executor is None)
            study.declare(limits=model._limits())
            stack.enter_context(model._sole_driver())
            job = functools.partial(model._evaluate, names=names)
        else:
            job = functools.partial(_call, table_model(model, names), vectorized)
        pool, count = stack.enter_context(_executor(executor, workers))
        _Driver(study, job, pool, count, model if isinstance(model, Command) else None).drive(
            progress
        )
    return study.result()


def _call(function: Function, vectorized: bool, run: Run) -> Outcome:
    try:
        values: Any = function(np.array([run.x] if vectorized else run.x))
    except Exception as error:
        return Outcome.failed(f"{type(error).__name__}: {error}")
    return Outcome(np.ravel(values).tolist())


@contextlib.contextmanager
def _executor(given: Any, workers: int | None) -> Iterator[tuple[futures.Executor, int]]:
    if given is None:
        with futures.ThreadPoolExecutor(workers or 1) as threads:
            yield threads, workers or 1
    elif isinstance(given, str):
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A scheduler needs Dask: pip install ".[dask]".') from None
        with Client(given, set_as_default=False) as client, _executor(client, workers) as pair:
            yield pair
    elif hasattr(given, "get_executor"):
        yield given.get_executor(pure=False), workers or max(sum(given.nthreads().values()), 1)
    elif isinstance(given, futures.Executor):
        yield given, workers or min(getattr(given, "_max_workers", 1), _MAX_WORKERS)
    else:
        raise InputError(f"executor must be an Executor, a Dask client or an address: {given!r}.")


class _Driver:
    def __init__(
        self,
        study: AskTell[Any],
        job: Callable[[Run], Outcome],
        executor: futures.Executor,
        workers: int,
        command: Command | None,
    ) -> None:
        self._study, self._job, self._executor = study, job, executor
        self._workers, self._command = workers, command
        self._running: dict[Run, futures.Future[Outcome]] = {}
        self._finished: queue.Queue[tuple[Run, Exception | None]] = queue.Queue()

    def drive(self, progress: Callable[[Any], None] | None) -> None:
        try:
            while self._fill():
                self._collect()
                if progress:
                    progress(self._study)
        except KeyboardInterrupt:
            self._interrupt()
            raise
        except Exception:
            # Runs under way may have cost hours, so they are told before the error is raised.
            while self._running:
                with contextlib.suppress(Exception):
                    self._collect()
            raise

    def _waiting(self) -> list[Run]:
        return [run for run in self._study.runs if run.pending and run not in self._running]

    def _fill(self) -> bool:
        """Give every free worker a point; False once nothing is left to wait for."""
        free, waiting = self._workers - len(self._running), self._waiting()
        told = [run for run in self._study.runs if not run.pending]
        if waiting and failing_streak(told):
            waiting = []
        elif len(waiting) < free:
            self._study.ask(None if self._workers == 1 else free - len(waiting))
            waiting = self._waiting()
        for run in waiting[:free]:
            if self._command:
                self._command._stop_file(run).unlink(missing_ok=True)
            self._running[run] = future = self._executor.submit(self._job, run)
            future.add_done_callback(functools.partial(self._tell, run))
        return bool(self._running)

    def _tell(self, run: Run, future: futures.Future[Outcome]) -> None:
        """Called at once by the executor, so a result never waits for a fit to be stored."""
        try:
            outcome = _outcome(future)
            self._study.tell(
                [run.x], [outcome.y], reasons=outcome.reason, outputs=[outcome.outputs]
            )
        except Exception as error:
            self._finished.put((run, error))
        else:
            self._finished.put((run, None))

    def _collect(self) -> None:
        """Wait for one run, and take any others that have finished too."""
        while True:
            try:
                run, error = self._finished.get(timeout=0.5)  # in steps, to let Ctrl-C through
            except queue.Empty:
                continue
            del self._running[run]
            if error:
                raise error
            if self._finished.empty():
                return

    def _interrupt(self) -> None:
        if self._command:
            # All pending runs: a solver left over from a killed driver may not be taken over yet.
            for run in (run for run in self._study.runs if run.pending):
                self._command._stop_file(run).touch()
        for future in self._running.values():
            future.cancel()


def _outcome(future: futures.Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except AbpceError:
        raise
    except Exception as error:
        if type(error).__name__ == "KilledWorker":  # Dask has given up on this point
            return Outcome.failed("its worker died, several times over")
        raise AbpceError(f"The executor failed, and its points stay pending: {error!r}") from error
