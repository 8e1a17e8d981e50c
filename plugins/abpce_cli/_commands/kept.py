"""A finished study's status, kept beside its file for as long as nothing it rests on changes.

That is every file that was read on the way: the study file, stores, data, and the model's files.
Python's audit events name them, so no reader has to remember to.
"""

import contextlib
import functools
import json
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

_READING = {"open", "os.scandir"}
_SYSTEM = ("/proc/", "/sys/")
_COMPILED = (".pyc", ".nbi", ".nbc")  # this file's own stamp stands for the installed code
_listening: list["Sources"] = []


def _stamp(path: str) -> list[int] | None:
    with contextlib.suppress(OSError):
        found = os.stat(path)
        return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]
    return None


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if _listening and event in _READING and isinstance(arguments[0], str | Path):
        _listening[-1].add(arguments[0])


@functools.cache
def _install_hook() -> None:
    sys.addaudithook(_hear)  # which cannot be taken off again


def _place(study_file: Path) -> Path:
    return study_file.with_name(f".{study_file.name}.status")


class Sources:
    """Files, each as it was before it was first read."""

    def __init__(self) -> None:
        self._stamps: dict[str, list[int] | None] = {}
        self._has_warned = False
        self.add(__file__)

    def add(self, path: str | Path) -> None:
        name = os.path.abspath(path)
        if not (name in self._stamps or name.startswith(_SYSTEM) or name.endswith(_COMPILED)):
            self._stamps[name] = _stamp(name)

    @contextlib.contextmanager
    def noted(self) -> Iterator[None]:
        _install_hook()
        show = warnings.showwarning

        def warn(*arguments: Any, **named: Any) -> None:
            self._has_warned = True
            show(*arguments, **named)

        _listening.append(self)
        warnings.showwarning = warn
        try:
            yield
        finally:
            warnings.showwarning = show
            _listening.pop()

    def keep(self, study_file: Path, case: str | None, shown: tuple[str, str]) -> None:
        """Not what came with a warning, which would be lost. A folder may be read-only."""
        content = {"of": _key(study_file, case), "sources": self._stamps, "shown": shown}
        if not self._has_warned:
            with contextlib.suppress(OSError):
                _place(study_file).write_text(json.dumps(content))


def _key(study_file: Path, case: str | None) -> list[str | None]:
    """A copy of the folder, or another install, must not take the status for its own."""
    return [os.path.abspath(study_file), case, __file__]


def recalled(study_file: Path, case: str | None) -> list[str] | None:
    """The status as text and as JSON, if it is kept and still holds."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        kept = json.loads(_place(study_file).read_text())
        is_unchanged = all(_stamp(path) == stamp for path, stamp in kept["sources"].items())
        if is_unchanged and kept["of"] == _key(study_file, case):
            return list(kept["shown"])
    return None
