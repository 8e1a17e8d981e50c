"""Compiling numba kernels and running them on several cores.

Kernels release the GIL and run on short-lived Python threads. Numba's own threading layers are
not used, since none that ships with it is safe under both threads and fork.
"""

import collections
import contextlib
import functools
import gc
import logging
import os
import threading
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, registry

from abpce_core._support.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., object])
_Item = TypeVar("_Item")
_Value = TypeVar("_Value")


class _Inner(registry.CPUDispatcher):  # type: ignore[misc]
    def get_call_template(self, arguments: Any, named: Any) -> Any:
        """Numba would compile once more for a counter that starts at a literal 0."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), named)


class _Kernel(registry.CPUDispatcher):  # type: ignore[misc]
    def enable_caching(self) -> None:
        self._cache = KernelCache(self.py_func)

    def compile(self, signature: Any) -> Any:
        """Compiling makes millions of objects, and searching them for garbage is a fifth of it."""
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(signature)
        finally:
            if was_collecting:
                gc.enable()

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What another kernel calls: a twin without the costly code for calls from Python."""
        options = {**self.targetoptions, "no_cpython_wrapper": True}
        self._twin = _Inner(self.py_func, locals={}, targetoptions=options)  # a type is a weak link
        return self._twin._numba_type_

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        try:
            return _call_compiled(self, *arguments, **named)
        except SystemError as error:
            # A signal's handler runs when numba hands back an array, and what it raises is wrapped.
            cause: BaseException | None = error
            while isinstance(cause, SystemError):
                cause = cause.__cause__
            if cause is None:
                raise
            raise cause from None


_call_compiled = registry.CPUDispatcher.__call__


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first use is slow. Numba sends no event for code that it finds in its cache."""

    def __init__(self) -> None:
        self._announced = False

    def on_start(self, compilation: Any) -> None:
        if not self._announced and isinstance(compilation.data["dispatcher"], _Kernel):
            self._announced = True
            logging.getLogger("abpce").warning(
                "Compiling abpce's kernels. This takes some seconds, on first use only."
            )

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: _Function) -> _Function:
    """Compile with numba, cached on disk wherever a cache folder can be written."""
    if numba.config.DISABLE_JIT:
        return function
    # Reordering sums lets loops vectorise; NaN and infinity keep their meaning.
    options = {"nogil": True, "fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy"}
    compiled = _Kernel(
        function, locals={}, targetoptions={"nopython": True, "no_cfunc_wrapper": True, **options}
    )
    with contextlib.suppress(RuntimeError, OSError):
        compiled.enable_caching()
    return cast(_Function, compiled)


def on_all_cores(task: Callable[[_Item], _Value], items: Iterable[_Item]) -> list[_Value]:
    """`task` of each item, in order, on up to NUMBA_NUM_THREADS threads."""
    items = list(items)
    threads = min(len(items), numba.config.NUMBA_NUM_THREADS, os.cpu_count() or 1)
    if threads <= 1:
        return [task(item) for item in items]
    waiting, values = collections.deque(enumerate(items)), dict[int, _Value]()
    errors: list[BaseException] = []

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

    def help_out() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)

    # A ThreadPoolExecutor takes no work once the main thread has ended, while a study's may go on.
    helpers = [threading.Thread(target=help_out) for _ in range(threads - 1)]
    with contextlib.ExitStack() as joining:
        for helper in helpers:
            helper.start()
            joining.callback(helper.join)
        work()  # this core is awake already
    if errors:
        raise errors[0]
    return [values[index] for index in range(len(items))]
