"""One line of progress that changes in place, on a terminal or in a notebook."""

import contextlib
import functools
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator

_PATIENCE = 2  # seconds
_in_use = threading.Lock()  # one line at a time


@contextlib.contextmanager
def live_line(wanted: bool | None) -> Iterator[Callable[[str], None] | None]:
    """Gives a function that shows a line. Unless it is `wanted`, only where someone watches."""
    ipython = sys.modules.get("IPython")
    if wanted is False:
        yield None
    elif ipython and hasattr(ipython.get_ipython(), "kernel"):
        handle = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)
        yield lambda line: handle.update({"text/plain": line}, raw=True)
    elif sys.stderr and sys.stderr.isatty():
        try:
            yield _overwrite
        finally:
            print(file=sys.stderr)
    else:
        yield functools.partial(print, file=sys.stderr) if wanted else None


@contextlib.contextmanager
def waiting(words: str | None) -> Iterator[None]:
    """Counts the seconds of a long step, unless one around it does. Without `words`, none does."""
    ended, start = threading.Event(), time.monotonic()

    def count() -> None:
        if not ended.wait(_PATIENCE):
            with live_line(None) as show:
                while show and not ended.is_set():
                    show(f"{words}: {time.monotonic() - start:.0f} s")
                    ended.wait(1)

    with contextlib.ExitStack() as stack:
        if _in_use.acquire(blocking=False):
            stack.callback(_in_use.release)
            if words:
                (counter := threading.Thread(target=count)).start()
                stack.callback(counter.join)
                stack.callback(ended.set)
        yield


def _overwrite(line: str) -> None:
    width = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be overwritten
    print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)
