"""Compiling numba kernels and running them on several cores.

Kernels release the GIL and run on short-lived Python threads. Numba's own threading layers are
not used, since none that ships with it is safe under both threads and fork.
"""

import collections
import logging
import os
import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., object])
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first use is slow. Numba sends no event for code that it finds in its cache."""

    def __init__(self) -> None:
        self.kernels: weakref.WeakSet[Any] = weakref.WeakSet()
        self._announced = False

    def on_start(self, compilation: Any) -> None:
        if not self._announced and compilation.data["dispatcher"] in self.kernels:
            self._announced = True
            logging.getLogger("abpce").warning(
                "Compiling abpce's kernels. This takes some seconds, on first use only."
            )

    def on_end(self, compilation: Any) -> None:
        pass


_ANNOUNCER = _Announcer()
event.register("numba:compile", _ANNOUNCER)


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written."""
    # Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
    options = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        compiled = numba.njit(**options)(function)
    _ANNOUNCER.kernels.add(compiled)
    return cast(_Function, compiled)


def on_all_cores(task: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
    """`task` of each item, in order, on up to NUMBA_NUM_THREADS threads."""
    items = list(items)
    threads = min(len(items), numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1)
    if threads <= 1:
        return [task(item) for item in items]
    waiting, values = collections.deque(enumerate(items)), dict[int, _Value]()

    def work() -> None:
        try:
            while True:
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                values[index] = task(item)
        finally:
            waiting.clear()  # an error or Ctrl-C stops the other threads too

    with ThreadPoolExecutor(threads - 1) as pool:
        helpers = [pool.submit(work) for _ in range(threads - 1)]
        work()  # this core is awake already
    for helper in helpers:
        helper.result()
    return [values[index] for index in range(len(items))]
