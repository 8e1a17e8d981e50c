"""Compiling numba kernels and running them on several cores, for plugin authors.

Kernels release the GIL and run on short-lived Python threads. Numba's own threading layers are
not used, since none that ships with it is safe under both threads and fork.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, cast

import numba

__all__ = ["kernel", "on_all_cores"]

_Function = TypeVar("_Function", bound=Callable[..., object])
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written."""
    # Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
    options = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**options)(function))


def on_all_cores(task: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
    """`task` of each item, in order, on up to NUMBA_NUM_THREADS threads."""
    items = list(items)
    threads = min(len(items), numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1)
    if threads <= 1:
        return [task(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(task, items))
