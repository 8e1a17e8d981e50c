"""Where runs are made, and the lock that lets only one driver make them."""

import contextlib
import logging
import sqlite3
import time
from collections.abc import Iterator
from concurrent import futures
from pathlib import Path
from typing import Any

from abpce_core import InputError
from abpce_solvers._supervisor import held

MAX_WORKERS = 1000
_CONNECTING = 10  # seconds
_FIRST_WORD, _REMINDER = 5, 300  # seconds without a worker


class Workers:
    """An executor, and how many runs it should have at a time."""

    def __init__(self, given: Any, count: int | None) -> None:
        self._count, self._client = count, given if hasattr(given, "get_executor") else None
        self.executor = given.get_executor(pure=False) if self._client else given
        self._next_word = time.monotonic() + _FIRST_WORD
        if not isinstance(self.executor, futures.Executor):
            raise InputError(
                f"executor must be an Executor, a Dask client or a scheduler's address, not "
                f"{given!r}."
            )

    @property
    def count(self) -> int:
        """A cluster's workers may come and go."""
        if self._count:
            return self._count
        threads = self._client and sum(self._client.nthreads().values())
        return min(threads or getattr(self.executor, "_max_workers", 1), MAX_WORKERS)

    def say_if_absent(self) -> None:
        if self._client is None or time.monotonic() < self._next_word:
            return
        absent = not self._client.nthreads()
        self._next_word = time.monotonic() + (_REMINDER if absent else _FIRST_WORD)
        if absent:
            logging.getLogger("abpce").warning(
                "Waiting for workers: none has joined the Dask scheduler at %s. If their jobs are "
                "not just queueing, look in the jobs' logs, such as slurm-*.out.",
                self._client.scheduler.address,
            )


@contextlib.contextmanager
def workers_of(given: Any, count: int | None) -> Iterator[Workers]:
    if given is None or isinstance(given, str):
        with futures.ThreadPoolExecutor(count or 1) if given is None else _client(given) as own:
            yield Workers(own, count)
    else:
        yield Workers(given, count)


def _client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install ".[dask]".') from None
    try:
        if ":" not in address:
            raise ValueError("it has no port")
        return Client(address, set_as_default=False, timeout=_CONNECTING)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address!r} ({error}). A scheduler's address reads like "
            f"tcp://host:8786."
        ) from None


@contextlib.contextmanager
def sole_driver(store: Path | None, runs: Path | None) -> Iterator[None]:
    """Locks the store, and makes sure that the runs' own locks can be had."""
    with contextlib.ExitStack() as stack:
        try:
            if runs:
                with held(lock := runs / ".locks" / "trial", wait=60):
                    pass
            if store:
                stack.enter_context(held(lock := Path(f"{store.resolve()}.lock"), wait=1))
        except (OSError, sqlite3.Error) as error:
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                raise InputError(
                    f"Another process is running {lock.with_suffix('')}.\n"
                    f"Wait for it to end, or stop it. `abpce status` shows how far it is."
                ) from None
            raise InputError(
                f"{lock} cannot be made or locked ({error}). Its folder must be writable, on a "
                f"disk with room and with working file locks."
            ) from None
        yield
