"""Silencing warnings in one thread.

`warnings.catch_warnings` saves and restores the whole process's filters, so two threads that
overlap in it leave them changed for good.
"""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

_THREAD = threading.local()


class _InQuietThread(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return getattr(_THREAD, "is_quiet", False) and not issubclass(category, DeprecationWarning)


class _AnyInQuietThread(Warning, metaclass=_InQuietThread):
    """As a filter's category, it matches all but deprecations, and only in a quiet thread."""


_FILTER = ("ignore", None, _AnyInQuietThread, None, 0)


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Neither numpy nor anything else warns in this thread."""
    if getattr(sys.flags, "context_aware_warnings", False):  # each thread has its own filters
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            yield
        return
    filters: Any = warnings.filters
    was_quiet, _THREAD.is_quiet = getattr(_THREAD, "is_quiet", False), True
    filters.insert(0, _FILTER)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _THREAD.is_quiet = was_quiet
        with contextlib.suppress(ValueError):  # another thread has reset the filters
            filters.remove(_FILTER)
