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

_SYSTEM = ("/proc/", "/sys/")
_COMPILED = (".pyc", ".nbi", ".nbc")  # this file's own stamp stands for the installed code
_listening: list["KeptStatus"] = []

_add_hook_once = functools.cache(sys.addaudithook)  # since a hook cannot be taken off again


def _stamp(path: str) -> list[int] | None:
    with contextlib.suppress(OSError):
        found = os.stat(path)
        return [found.st_size, found.st_mtime_ns, found.st_ctime_ns]
    return None


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if _listening and event in ("open", "os.scandir") and isinstance(arguments[0], str | Path):
        _listening[-1].rests_on(arguments[0])


class KeptStatus:
    def __init__(self, study_file: Path, case: str | None) -> None:
        self._path, self._has_warned = study_file.with_name(f".{study_file.name}.status"), False
        # A copy of the folder, or another install, must not take the status for its own.
        self._key = [os.path.abspath(study_file), case, __file__]
        self._stamps = {__file__: _stamp(__file__)}

    def rests_on(self, path: str | Path) -> None:
        """Notes the file as it was before it was first read."""
        name = os.path.abspath(path)
        if not (name.startswith(_SYSTEM) or name.endswith(_COMPILED)):
            self._stamps.setdefault(name, _stamp(name))

    @contextlib.contextmanager
    def noting(self) -> Iterator[None]:
        _add_hook_once(_hear)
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

    def keep(self, shown: list[str]) -> None:
        """Not what came with a warning, which would be lost. A folder may be read-only."""
        if not self._has_warned:
            with contextlib.suppress(OSError):
                self._path.write_text(json.dumps([self._key, self._stamps, shown]))

    def recalled(self) -> Any:
        """What was kept, if it still holds."""
        with contextlib.suppress(OSError, ValueError, TypeError):
            key, stamps, shown = json.loads(self._path.read_text())
            if key == self._key and stamps == {path: _stamp(path) for path in stamps}:
                return shown
        return None
