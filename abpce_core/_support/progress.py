"""One line of progress that changes in place, on a terminal or in a notebook."""

import contextlib
import shutil
import sys
from collections.abc import Callable, Iterator
from typing import Any

Show = Callable[[str], None]


@contextlib.contextmanager
def live_line(wanted: bool | None) -> Iterator[Show | None]:
    """Gives a function that shows a line. Unless it is `wanted`, only where someone watches."""
    if wanted is not False and _in_notebook():
        yield _notebook_line()
    elif wanted is not False and sys.stderr is not None and sys.stderr.isatty():
        try:
            yield _overwrite
        finally:
            print(file=sys.stderr)
    elif wanted:
        yield lambda line: print(line, file=sys.stderr)
    else:
        yield None


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _notebook_line() -> Show:
    ipython: Any = sys.modules["IPython"]
    handle = ipython.display.display({"text/plain": ""}, raw=True, display_id=True)
    return lambda line: handle.update({"text/plain": line}, raw=True)


def _overwrite(line: str) -> None:
    width = shutil.get_terminal_size().columns - 1  # a line that wraps cannot be overwritten
    print(f"\r{line[:width]:<{width}}", end="", file=sys.stderr, flush=True)
