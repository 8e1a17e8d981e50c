"""Compiling numba kernels and running them on several cores.

Kernels release the GIL and run on short-lived Python threads. Numba's own threading layers are
not used, since none that ships with it is safe under both threads and fork.
"""

import contextlib
import functools
import hashlib
import logging
import os
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

_Function = TypeVar("_Function", bound=Callable[..., object])
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

# Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
_STAMP = "_abpce_"  # in the name of each kernel, before the digest of its sources


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written."""
    name = function.__qualname__
    # Compiled code holds the kernels and constants of other files, which numba does not watch. It
    # does file the code under the function's name, so with other sources that is another name.
    package = str(function.__module__).partition(".")[0]
    function.__qualname__ += _STAMP + _digest_of(package)
    try:
        compiled = numba.njit(function, cache=True, no_cfunc_wrapper=True, **_OPTIONS)
    except RuntimeError:  # no folder can be written
        compiled = numba.njit(function, no_cfunc_wrapper=True, **_OPTIONS)

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        try:
            return compiled(*arguments, **named)
        except SystemError as error:
            # A signal's handler runs when numba hands back an array, and what it raises is wrapped.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    call.__qualname__ = name  # by which pickle finds it
    # Another kernel calls the function itself, and is spared the costly code for calls from Python.
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *arguments, **named: function)
    return cast(_Function, call)


@functools.cache
def _digest_of(package: str) -> str:
    """Of the sources of a package, and of the core's."""
    digest = hashlib.sha256()
    for name in (package, "abpce_core"):
        for folder in getattr(sys.modules.get(name), "__path__", ()):
            for source in filter(Path.is_file, sorted(Path(folder).rglob("*.py"))):
                digest.update(source.read_bytes())
    return digest.hexdigest()[:8]


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first use is slow. Numba sends no event for code that it finds in its cache."""

    has_spoken = False

    def on_start(self, compilation: Any) -> None:
        if not self.has_spoken and _STAMP in compilation.data["dispatcher"].py_func.__qualname__:
            self.has_spoken = True
            logging.getLogger("abpce").warning(
                "Compiling abpce's kernels. This takes some seconds, on first use only."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def on_all_cores(task: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
    """`task` of each item, in order, on up to NUMBA_NUM_THREADS threads."""
    values: list[Any] = list(items)
    waiting, errors = enumerate(values), list[BaseException]()

    def work() -> None:
        try:
            for index, item in waiting:
                if errors:  # which stop the other threads too, as does Ctrl-C
                    return
                values[index] = task(item)
        except BaseException as error:
            errors.append(error)

    # A ThreadPoolExecutor takes no work once the main thread has ended, while a study's may go on.
    threads = min(len(values), numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1)
    with contextlib.ExitStack() as joining:
        for _ in range(threads - 1):
            helper = threading.Thread(target=work)
            helper.start()
            joining.callback(helper.join)
        work()  # this core is awake already
    if errors:
        raise errors[0]
    return values
