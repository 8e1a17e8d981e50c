"""One line of progress that changes in place, on a terminal or in a notebook."""

import contextlib
import functools
import shutil
import sys
from collections.abc import Callable, Iterator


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


def _overwrite(line: str) -> None:
    width = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be overwritten
    print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)
