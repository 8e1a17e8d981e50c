"""Standard error: messages and live progress. Data goes to standard output instead."""

import contextlib
import functools
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from abpce_core import Study


def printable(text: object) -> str:
    """Text without the control characters by which a solver's message could steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in str(text))


def say(text: object) -> None:
    typer.echo(printable(text), err=True)


def to_type(command: str, path: Path, case: str | None = None, *flags: str) -> str:
    """A command line that the user can paste."""
    words = ["abpce", command, str(path), *flags, *(["--what-if", case] if case else [])]
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@contextlib.contextmanager
def live_progress() -> Iterator[Callable[["Study"], None]]:
    """Gives a function to call after each tell: one changing line, or a log when redirected."""
    from rich.console import Console

    from abpce_core import waiting

    console = Console(stderr=True)
    if not console.is_terminal:
        say_if_new = functools.lru_cache(maxsize=1)(say)
        yield lambda study: say_if_new(study.progress_line)
        return
    with waiting(None), console.status("starting") as status:
        yield lambda study: status.update(study.progress_line)
