"""Keeps workers busy: each result is told as it arrives, and its worker gets a new point."""

import contextlib
import functools
import queue
import threading
from collections.abc import Callable, Collection, Mapping
from concurrent import futures
from typing import Any, TypeVar

import attrs
import numpy as np

from abpce_core import AbpceError, AskTell, InputError, Run, Status, failing_streak, table_model
from abpce_core.checking import whole
from abpce_methods.api import formula_in
from abpce_solvers._arguments import checked
from abpce_solvers._command import Command
from abpce_solvers._formulas.checks import Checks, stated_by
from abpce_solvers._output import levels_of, limits_of, need_a_formula
from abpce_solvers._reading.outcome import Outcome, tell
from abpce_solvers._reading.reasons import kind_of
from abpce_solvers._running.executors import MAX_WORKERS, Workers, sole_driver, workers_of
from abpce_solvers._running.notes import annotated
from abpce_solvers._running.solver import Solver
from abpce_solvers._running.stored_runs import resume, told_runs
from abpce_solvers._running.warm_up import warm_up

Function = Callable[..., Any]

_Result = TypeVar("_Result")
_ALIKE_FAILURES = 3  # first runs that fail for one reason, after which more would be a waste
_WORKER_DIED = Outcome(reason="its worker died, several times over. Is it out of memory?")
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

    Returns
    -------
    result
        The same as the study's `result()` gives.
    """
    if workers is not None:
        whole(workers, "workers", 1, MAX_WORKERS)
    checked(progress, Function | None, "progress must be a function of the study")
    solver = None
    if isinstance(model, Command):
        if not vectorized:
            raise InputError("vectorized is for a function, and not for a Command.")
        solver = _solver_for(study, model, keep_runs=keep_runs, here=executor is None)
        job: Callable[..., Outcome] = solver.evaluate
    elif keep_runs:
        raise InputError("keep_runs is for a Command. A function's stored runs are always kept.")
    else:
        function = table_model(model, study.inputs, study.reading)
        job = functools.partial(_call, function, vectorized or function is not model)
    with sole_driver(study.store_path, solver.results.root if solver else None):
        if solver:
            resume(study, solver, keep_runs=keep_runs)
        driver = _Driver(study, job, solver, progress)
        with contextlib.closing(driver), workers_of(executor, workers) as pool:
            driver.drive(pool)
    return driver.result(solver) if solver else study.result()


def _solver_for(study: AskTell[Any], command: Command, *, keep_runs: bool, here: bool) -> Solver:
    """The limit state is stated once: by the outputs, or by the study's own function."""
    outputs, formula, names = command.outputs, formula_in(study), study.inputs.stated
    in_formulas: Collection[str] = ()
    if not set(levels := levels_of(outputs)) <= set(study.settings.get("levels", ())):
        raise InputError(f"For the outputs' further limits, give a Study levels={levels}.")
    if formula is None:
        if need_a_formula(outputs):
            raise InputError(
                "These outputs have rows or formulas, which the study must know of: "
                "Study(inputs, **abpce.formula_of(command, inputs))."
            )
    elif isinstance(formula.function, Checks):
        if formula.function.stated != stated_by(outputs):
            raise InputError("formula_of was given other limits or formulas than the command's.")
        in_formulas = formula.function.inputs
    elif any(output.formula or output.stated_limits for output in outputs.values()):
        if not formula.has_limit:
            raise InputError("The outputs have limits or formulas: give the Study has_limit=True.")
        raise InputError("The study has a limit_state, so the outputs take no limit or formula.")
    elif error := formula.lacking(outputs):
        raise error
    else:
        in_formulas = formula.uses(names)
    study.declare(limits=[] if formula else limits_of(outputs))
    solver = Solver(command, study.inputs, any_model=keep_runs)
    solver.check_before_running(formula.model_inputs if formula else names, in_formulas, here=here)
    return solver


def _call(function: Function, vectorized: bool, x: tuple[float, ...]) -> Outcome:
    try:
        values: Any = function(np.array([x] if vectorized else x))
    except (Exception, SystemExit) as error:
        return Outcome(reason=f"{type(error).__name__}: {error}")
    if isinstance(values, list) and len(values) == 1 and isinstance(values[0], Mapping):
        return Outcome(values[0])
    if isinstance(values, Mapping):  # of a table, each response has an axis for its one point
        has_axis = {name: vectorized and np.shape(v)[:1] == (1,) for name, v in values.items()}
        return Outcome({name: v[0] if has_axis[name] else v for name, v in values.items()})
    return Outcome(np.ravel(values).tolist())


class _Driver:
    def __init__(
        self, study: AskTell[Any], job: Function, solver: Solver | None, progress: Function | None
    ) -> None:
        self._study, self._job, self._solver, self._progress = study, job, solver, progress
        self._earlier = {run.id for run in told_runs(self._study)}
        self._is_cold = solver is not None  # a function would have to share the interpreter
        self._pending: list[Run] = []
        self._suspects: set[Run] = set()  # their Dask workers kept dying
        self._running: dict[Run, futures.Future[Outcome]] = {}
        self._told: queue.Queue[tuple[Run, BaseException | None]] = queue.Queue()
        # Results are told by a thread of their own, which neither a fit nor Ctrl-C waits for.
        self._finished: queue.Queue[Run | None] = queue.Queue()
        self._teller = threading.Thread(target=self._tell_all, daemon=True)
        self._teller.start()

    def close(self) -> None:
        self._finished.put(None)
        self._teller.join(_LAST_TELLS if self._solver else None)

    def _tell_all(self) -> None:
        while run := self._finished.get():
            try:
                self._tell(run)
                self._told.put((run, None))
            except BaseException as error:
                self._told.put((run, error))

    def _tell(self, run: Run) -> None:
        future = self._running[run]
        error = future.exception()
        if isinstance(error, AbpceError):
            raise error
        if error and type(error).__name__ != "KilledWorker":
            raise AbpceError(
                f"The executor failed: {error!r}\nIts points stay pending. Mend it, and run again."
            ) from error
        if error and run not in self._suspects:
            self._suspects.add(run)
            return
        try:
            tell(self._study, {run: _WORKER_DIED if error else future.result()})
        except InputError:
            # Once a formula has worked, a run that it cannot take is one more failed run.
            told = {each.id: each.failed for each in told_runs(self._study)}
            if run.id not in told or all(told.values()):
                raise

    def drive(self, workers: Workers) -> None:
        try:
            self._keep_busy(workers)
        except KeyboardInterrupt:
            # All pending runs: a solver left over from a killed driver may not be taken over yet.
            for run in self._pending:
                if self._solver:
                    self._solver.stop_file(run.key).touch()
            for future in self._running.values():
                future.cancel()
            raise
        if self._solver and (short := self._solver.results.cut_short(self._study.runs)):
            tell(self._study, short, replace=True)  # until the user says how a run ends
            self.drive(workers)

    def _keep_busy(self, workers: Workers) -> None:
        try:
            while self._fill(workers):
                self._collect(workers)
                if self._progress:
                    self._progress(self._study)
        except Exception:
            # Runs under way may have cost hours, so they are told before the error is raised.
            while self._running:
                with contextlib.suppress(Exception):
                    self._collect(workers)
            raise

    def _waiting(self) -> list[Run]:
        self._pending = [run for run in self._study.runs if run.pending]
        return [run for run in self._pending if run not in self._running]

    def _failed_alike(self) -> list[Run]:
        """A solver's first runs, if they have all failed for one reason."""
        told = told_runs(self._study)
        new = [run for run in told if run.id not in self._earlier]
        are_alike = len(new) >= _ALIKE_FAILURES and len({kind_of(run.reason) for run in new}) == 1
        return new if self._solver and are_alike and all(run.failed for run in told) else []

    def _fill(self, workers: Workers) -> bool:
        """Give every free worker a point; False once nothing is left to wait for."""
        count, waiting = workers.count, self._waiting()
        free = max(count - len(self._running), 0)
        if self._failed_alike() or (waiting and failing_streak(told_runs(self._study))):
            waiting = []
        elif suspects := [run for run in self._pending if run in self._suspects]:
            # Dask blames all runs on a worker that dies. Alone, the one that kills it shows.
            waiting = [] if self._running else suspects[:1]
        elif len(waiting) < free:
            self._study.ask(None if count == 1 else free - len(waiting))
            waiting = self._waiting()
        for run in waiting[:free]:
            self._running[run] = future = workers.executor.submit(self._job, *self._arguments(run))
            future.add_done_callback(lambda _, run=run: self._finished.put(run))
        return bool(self._running)

    def _arguments(self, run: Run) -> tuple[object, ...]:
        if self._solver is None:
            return (run.x,)
        self._solver.check_unchanged()
        self._solver.stop_file(run.key).unlink(missing_ok=True)
        return run.key, self._study.inputs.named(run.x), run.seed

    def _collect(self, workers: Workers) -> None:
        """Wait for one run, and take any others that have finished too."""
        while True:
            try:
                run, error = self._told.get(timeout=0.5)  # in steps, to let Ctrl-C through
            except queue.Empty:
                workers.say_if_absent()
                if self._is_cold:
                    self._is_cold = False
                    warm_up(self._study.settings.get("surrogate"))
                continue
            del self._running[run]
            if error:
                raise error
            if self._told.empty():
                return

    def result(self, solver: Solver) -> Any:
        """The study's own, with what only the driver knows."""
        result = self._study.result()
        if not hasattr(result, "message"):  # a loop may give any result
            return result
        if failed := self._failed_alike():
            hint = solver.hint(failed[0].key, failed[0].reason)
            message = (
                f"The first {len(failed)} runs all failed for one reason, so no more were made:\n"
                f"{failed[0].reason}\nIf that is how the solver reports a collapse, set "
                f"collapsed_if.\nOtherwise mend the model, and run again.{hint}"
            )
            return attrs.evolve(result, status=Status.SOLVER_FAILING, message=message)
        return annotated(result, self._study, lambda: solver.command)
