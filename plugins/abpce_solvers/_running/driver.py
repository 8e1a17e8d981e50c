"""Keeps workers busy: each result is told as it arrives, and its worker gets a new point."""

import contextlib
import functools
import queue
import threading
from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent import futures
from typing import Any, TypeVar

import attrs
import numpy as np

from abpce_core import AbpceError, AskTell, InputError, Run, Status, failing_streak, table_model
from abpce_methods.api import formula_in
from abpce_solvers._command import Command
from abpce_solvers._formulas.checks import Checks, criteria_of
from abpce_solvers._output import levels_of, need_a_formula
from abpce_solvers._reading.outcome import Outcome
from abpce_solvers._reading.reasons import kind_of
from abpce_solvers._running.executors import MAX_WORKERS, Workers, sole_driver, workers_of
from abpce_solvers._running.solver import Solver
from abpce_solvers._running.stored_runs import adopt, fail_short_runs

Function = Callable[..., Any]

_Result = TypeVar("_Result")
_ALIKE_FAILURES = 3  # first runs that fail for one reason, after which more would be a waste
_LAST_TELLS = 2.0  # seconds to wait for a busy store on Ctrl-C; a solver's results keep on disk


def run(
    study: AskTell[_Result],
    model: Command | Function,
    *,
    workers: int | None = None,
    executor: Any = None,
    vectorized: bool = True,
    progress: Callable[[Any], None] | None = None,
    keep_runs: bool = False,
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
    keep_runs : bool
        Go on with the stored runs although the command or its files have changed.
    """
    if workers is not None and (type(workers) is not int or not 1 <= workers <= MAX_WORKERS):
        raise InputError(
            f"workers must be a whole number from 1 to {MAX_WORKERS}, not {workers!r}."
        )
    if not isinstance(model, Command) and not callable(model):
        raise InputError(f"model must be a Command or a function, not {model!r}.")
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function of the study, not {progress!r}.")
    solver = None
    if isinstance(model, Command):
        if not vectorized:
            raise InputError("vectorized is for a function, and not for a Command.")
        if not set(levels := levels_of(model.outputs)) <= set(study.settings.get("levels", ())):
            raise InputError(f"For the outputs' further limits, give a Study levels={levels}.")
        _check_criterion(study, model)
        solver = Solver(model, study.inputs, any_model=keep_runs, are_responses=bool(study.reading))
        solver.check_before_running(here=executor is None, used_elsewhere=_of_formula(study))
        if study.reading:
            solver.check_sees_only(study.reading.model_inputs)
        job: Callable[..., Outcome] = solver.evaluate
    elif keep_runs:
        raise InputError("keep_runs is for a Command. A function's stored runs are always kept.")
    else:
        function = table_model(model, study.inputs, study.reading)
        job = functools.partial(_call, function, vectorized or function is not model)
    with sole_driver(study.store_path, solver.results.root if solver else None):
        if solver:
            adopt(study, solver, keep_runs=keep_runs)
        driver = _Driver(study, job, solver)
        with driver.telling(), workers_of(executor, workers) as pool:
            driver.drive(pool, progress)
            while solver and fail_short_runs(study, solver.results):
                driver.drive(pool, progress)
    return driver.result()  # type: ignore[no-any-return]


def _check_criterion(study: AskTell[Any], command: Command) -> None:
    """It is stated once: by the outputs, or by the study's own function."""
    if (formula := formula_in(study)) is None:
        if need_a_formula(command.outputs):
            raise InputError(
                "These outputs have rows or formulas, which the study must know of: "
                "Study(inputs, **abpce.formula_of(command, inputs))."
            )
    elif not isinstance(formula.function, Checks):
        if any(output.formula or output.stated_limits for output in command.outputs.values()):
            raise InputError(
                "The study has a limit_state, so the outputs take no limit or formula."
            )
        if error := formula.lacking(command.outputs):
            raise error
    elif formula.function.criteria != criteria_of(command.outputs):
        raise InputError("The study's formula_of was given other limits or formulas than these.")


def _of_formula(study: AskTell[Any]) -> Collection[str]:
    if (formula := formula_in(study)) is None:
        return ()
    function = formula.function
    return function.inputs if isinstance(function, Checks) else formula.uses(study.inputs.stated)


def _call(function: Function, vectorized: bool, x: tuple[float, ...]) -> Outcome:
    try:
        values: Any = function(np.array([x] if vectorized else x))
    except (Exception, SystemExit) as error:
        return Outcome.failed(f"{type(error).__name__}: {error}")
    is_listed = isinstance(values, list) and len(values) == 1
    if isinstance(named := values[0] if is_listed else values, Mapping):
        one_row = vectorized and not is_listed
        return Outcome([], "", {name: _of_one_run(each, one_row) for name, each in named.items()})
    return Outcome(np.ravel(values).tolist())


def _of_one_run(values: Any, is_a_table: bool) -> Any:
    return values[0] if is_a_table and np.shape(values)[:1] == (1,) else values


class _Driver:
    def __init__(
        self, study: AskTell[Any], job: Callable[..., Outcome], solver: Solver | None
    ) -> None:
        self._study, self._job, self._solver = study, job, solver
        self._earlier = {run.id for run in study.runs if not run.pending}
        self._pending: list[Run] = []
        self._suspects: set[Run] = set()  # their Dask workers kept dying
        self._running: dict[Run, futures.Future[Outcome]] = {}
        self._finished: queue.Queue[tuple[Run, futures.Future[Outcome]] | None] = queue.Queue()
        self._told: queue.Queue[tuple[Run, BaseException | None]] = queue.Queue()

    @contextlib.contextmanager
    def telling(self) -> Iterator[None]:
        """Results are told by a thread of their own, which neither a fit nor Ctrl-C waits for."""
        teller = threading.Thread(target=self._tell_all, daemon=True)
        teller.start()
        try:
            yield
        finally:
            self._finished.put(None)
            teller.join(_LAST_TELLS if self._solver else None)

    def _tell_all(self) -> None:
        while finished := self._finished.get():
            run, future = finished
            try:
                if _killed_its_worker(future) and run not in self._suspects:
                    self._suspects.add(run)
                else:
                    self._tell(run, _outcome(future))
            except BaseException as error:
                self._told.put((run, error))
            else:
                self._told.put((run, None))

    def _tell(self, run: Run, outcome: Outcome) -> None:
        study = self._study
        if study.reading is None:
            y = [outcome.y] if outcome.y else outcome.outputs
            study.tell([run.x], y, reasons=outcome.reason, outputs=[outcome.outputs])
            return
        try:
            study.tell([run.x], [outcome.for_a_formula], reasons=outcome.reason)
        except InputError:
            # Once the formula has worked, a run that it cannot take is one more failed run.
            told = {each.id: each for each in study.runs if not each.pending}
            if run.id not in told or all(each.failed for each in told.values()):
                raise

    def drive(self, workers: Workers, progress: Callable[[Any], None] | None) -> None:
        try:
            try:
                while self._fill(workers):
                    self._collect(workers)
                    if progress:
                        progress(self._study)
            except Exception:
                # Runs under way may have cost hours, so they are told before the error is raised.
                while self._running:
                    with contextlib.suppress(Exception):
                        self._collect(workers)
                raise
        except KeyboardInterrupt:
            self._interrupt()
            raise

    def _waiting(self) -> list[Run]:
        self._pending = [run for run in self._study.runs if run.pending]
        return [run for run in self._pending if run not in self._running]

    def _failed_alike(self) -> list[Run]:
        """A solver's first runs, if they have all failed for one reason."""
        told = [run for run in self._study.runs if not run.pending]
        new = [run for run in told if run.id not in self._earlier]
        if self._solver is None or len(new) < _ALIKE_FAILURES or not all(r.failed for r in told):
            return []
        return new if len({kind_of(run.reason) for run in new}) == 1 else []

    def _fill(self, workers: Workers) -> bool:
        """Give every free worker a point; False once nothing is left to wait for."""
        count, waiting = workers.count, self._waiting()
        free = max(count - len(self._running), 0)
        told = [run for run in self._study.runs if not run.pending]
        if self._failed_alike() or (waiting and failing_streak(told)):
            waiting = []
        elif suspects := [run for run in self._pending if run in self._suspects]:
            # Dask blames all runs on a worker that dies. Alone, the one that kills it shows.
            waiting = [] if self._running else suspects[:1]
        elif len(waiting) < free:
            self._study.ask(None if count == 1 else free - len(waiting))
            waiting = self._waiting()
        for run in waiting[:free]:
            self._running[run] = future = workers.executor.submit(self._job, *self._arguments(run))
            future.add_done_callback(functools.partial(self._hand_in, run))
        return bool(self._running)

    def _arguments(self, run: Run) -> tuple[object, ...]:
        if self._solver is None:
            return (run.x,)
        self._solver.check_unchanged()
        self._solver.stop_file(run.key).unlink(missing_ok=True)
        return run.key, self._study.inputs.named(run.x), run.seed

    def _hand_in(self, run: Run, future: futures.Future[Outcome]) -> None:
        self._finished.put((run, future))

    def _collect(self, workers: Workers) -> None:
        """Wait for one run, and take any others that have finished too."""
        while True:
            try:
                run, error = self._told.get(timeout=0.5)  # in steps, to let Ctrl-C through
            except queue.Empty:
                workers.say_if_absent()
                continue
            del self._running[run]
            if error:
                raise error
            if self._told.empty():
                return

    def _interrupt(self) -> None:
        # All pending runs: a solver left over from a killed driver may not be taken over yet.
        for run in self._pending:
            if self._solver:
                self._solver.stop_file(run.key).touch()
        for future in self._running.values():
            future.cancel()

    def result(self) -> Any:
        """The study's own, with what only the driver knows."""
        result = self._study.result()
        if self._solver is None or not hasattr(result, "message") or not attrs.has(type(result)):
            return result
        if failed := self._failed_alike():
            lines = [
                f"The first {len(failed)} runs all failed for one reason, so no more were made:",
                failed[0].reason,
                "If that is how the solver reports a collapse, set collapsed_if.",
                "Otherwise mend the model, and run again.",
                *self._solver.hints(failed[0].key, failed[0].reason),
            ]
            return attrs.evolve(result, status=Status.SOLVER_FAILING, message="\n".join(lines))
        lines = [result.message, *self._solver.results.remarks(self._study.runs)]
        return attrs.evolve(result, message="\n".join(lines).strip())


def _killed_its_worker(future: futures.Future[Outcome]) -> bool:
    """Whether Dask has given up on this point."""
    return type(future.exception()).__name__ == "KilledWorker"


def _outcome(future: futures.Future[Outcome]) -> Outcome:
    try:
        return future.result()
    except AbpceError:
        raise
    except Exception as error:
        if _killed_its_worker(future):
            return Outcome.failed("its worker died, several times over. Is it out of memory?")
        raise AbpceError(
            f"The executor failed: {error!r}\nIts points stay pending. Mend it, and run again."
        ) from error
