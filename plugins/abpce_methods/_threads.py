"""Keeping the linear algebra libraries to one thread while the built-in components work.

Their matrices are small. numpy's and scipy's idle threads spin, which takes the cores from each
other and from the kernels, and doubles the time of an ask.
"""

import contextlib
import functools
import os
import threading
from collections.abc import Iterator
from typing import Any


@functools.cache
def _libraries() -> tuple[Any, Any]:
    """Controllers of the libraries with one limit for the process, and with one for each thread.

    They are told apart by whether another thread sees a limit that this one has set.
    """
    import scipy.linalg  # noqa: F401  # which loads a library of its own
    from threadpoolctl import ThreadpoolController

    blas, elsewhere = ThreadpoolController().select(user_api="blas"), list[dict[str, Any]]()
    with blas.limit(limits=1):
        other_thread = threading.Thread(target=lambda: elsewhere.extend(blas.info()))
        other_thread.start()
        other_thread.join()
        shared, own = list[str](), list[str]()
        for here, there in zip(blas.info(), elsewhere, strict=True):
            is_shared = here["num_threads"] == there["num_threads"]
            (shared if is_shared else own).append(here["filepath"])
    return blas.select(filepath=shared), blas.select(filepath=own)


def _set_for_process(counts: list[int]) -> None:
    shared = _libraries()[0]
    for library, count in zip(shared.lib_controllers, counts, strict=True):
        library.set_num_threads(count)
    # threadpoolctl ignores all other threads until the one that set a limit has left such a block.
    with shared.limit(limits=None):
        pass


class _Limit:
    """The last thread to leave restores the process's setting, and each thread its own."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users: set[int] = set()
        self._before: list[int] = []

    def after_fork(self) -> None:
        """Only the thread that forked lives on."""
        self._lock = threading.Lock()
        for user in self._users - {threading.get_ident()}:
            self._leave(user)

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        user = threading.get_ident()
        if user in self._users:
            yield
            return
        try:
            self._enter(user)
            own = _libraries()[1]
            with own.limit(limits=1) if own.lib_controllers else contextlib.nullcontext():
                yield
        finally:
            self._leave(user)

    def _enter(self, user: int) -> None:
        with self._lock:
            if not self._users:
                self._before = [each.num_threads for each in _libraries()[0].lib_controllers]
            self._users.add(user)
            if max(self._before, default=1) > 1:
                _set_for_process([1] * len(self._before))

    def _leave(self, user: int) -> None:
        with self._lock:
            was_last = self._users == {user}
            self._users.discard(user)
            if was_last and max(self._before, default=1) > 1:
                _set_for_process(self._before)


_LIMIT = _Limit()
one_blas_thread = _LIMIT.held
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_LIMIT.after_fork)
