"""Watches over one solver run, in a process of its own that outlives a killed driver.

It is started as a script with the job as JSON on standard input, and uses only the standard
library. Starting it twice for one folder is harmless: the second waits for the first and finds the
work done. That is how a resumed study takes over a solver that is still running.
"""

import base64
import contextlib
import itertools
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ENDED = "abpce-ended.json"
STDOUT, STDERR = "stdout.log", "stderr.log"


@contextlib.contextmanager
def held(lock: Path, wait: float) -> Iterator[None]:
    """A lock that works on every platform and ends with its process."""
    lock.parent.mkdir(parents=True, exist_ok=True)
    with contextlib.closing(sqlite3.connect(lock, timeout=wait, isolation_level=None)) as db:
        db.execute("PRAGMA journal_mode = OFF")
        db.execute("BEGIN EXCLUSIVE")
        yield


def stop_file(folder: Path) -> Path:
    """While this file exists, the solver in `folder` must not run."""
    return folder.parent / ".locks" / f"{folder.name.partition('.')[0]}.stop"


def lock_file(folder: Path) -> Path:
    return folder.parent / ".locks" / folder.name


def _prepare(folder: Path, job: dict[str, Any]) -> None:
    if folder.exists():  # cut short earlier: its logs are kept, and its outputs never read
        asides = (folder.with_name(f"{folder.name}.interrupted{n}") for n in itertools.count(1))
        folder.rename(next(aside for aside in asides if not aside.exists()))
    folder.mkdir()
    for name, source in job["copies"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if os.path.isdir(source):
            shutil.copytree(source, folder / name, dirs_exist_ok=True)
        else:
            shutil.copy(source, folder / name)
    for name, (content, mode) in job["decks"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(base64.b64decode(content))
        (folder / name).chmod(mode | 0o600)


def _end_group(solver: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(solver.pid)], capture_output=True)
        return
    # Launchers such as mpirun need the polite signal to end their remote parts.
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(solver.pid, number)
            solver.wait(2)


def _solve(folder: Path, job: dict[str, Any]) -> tuple[str, int | None] | None:
    """Why the run failed, or "", and its exit code. None if it was stopped."""
    with open(folder / STDOUT, "wb") as out, open(folder / STDERR, "wb") as err:
        try:
            solver = subprocess.Popen(
                job["command"],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                start_new_session=True,
            )
        except OSError as error:
            return f"the solver could not be started: {error}", None
    start = time.monotonic()
    try:
        while True:
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = solver.wait(0.1)
                ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
                return f"the solver {ending}" if code else "", code
            if stop_file(folder).exists():
                return None
            if job["timeout"] and time.monotonic() - start > job["timeout"]:
                return f"the solver timed out after {job['timeout']:g} s", None
    finally:
        _end_group(solver)


def _record(folder: Path, failure: str, code: int | None, outputs: list[str]) -> None:
    """The outputs reach the disk before the note that says they are whole."""
    draft = folder / f"{ENDED}.draft"
    draft.write_text(json.dumps({"failure": failure, "exit_code": code}))
    for path in (*(folder / name for name in outputs), draft):
        with contextlib.suppress(OSError), open(path, "rb+") as file:
            os.fsync(file.fileno())
    draft.replace(folder / ENDED)


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that the solver is ended too
    job = json.load(sys.stdin)
    folder = Path(job["folder"])
    with held(lock_file(folder), wait=2e6):
        if (folder / ENDED).exists() or stop_file(folder).exists():
            return
        _prepare(folder, job)
        if (ending := _solve(folder, job)) is not None:
            _record(folder, *ending, job["outputs"])


if __name__ == "__main__":
    main()
