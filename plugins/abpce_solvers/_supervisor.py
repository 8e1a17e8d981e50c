"""Watches over one solver run, in a process of its own that outlives a killed driver.

It is started as a script with the pickled job on standard input, and imports nothing of abpce.
Starting it twice for one folder is harmless: the second waits for the first and finds the work
done. That is how a resumed study takes over a solver that is still running.

Only a run that came to its own end gets the note ENDED. Any other stays pending.
"""

import contextlib
import errno
import itertools
import json
import os
import pickle
import re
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
KILLED = 75  # our exit code when the solver was ended from outside

_MARK = "ABPCE_RUN"  # in the environment, by which a run's processes are found wherever they went
# SIGHUP, SIGINT, SIGKILL and SIGTERM, also as a shell reports them; and Windows's Ctrl-C.
_FROM_OUTSIDE = {-1, -2, -9, -15, 129, 130, 137, 143, 0xC000013A}
_DISK_FULL = re.compile(rb"no space left|quota exceeded|not enough space on the disk", re.I)
_TIME_TO_END = 2  # seconds between the polite signal and the other
_ROOM_TO_SPARE = 65_536  # bytes; with less, the solver's own files may be cut short

# A process apart from our terminal or console, whose signals and closing then do not reach it.
if sys.platform == "win32":
    APART = {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    APART: dict[str, Any] = {"start_new_session": True}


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


def logs(folder: Path, step: int, steps: int) -> tuple[Path, Path]:
    """The output streams of a step, from 0. Those of the last have the plain names."""
    prefix = f"step{step + 1}." if step < steps - 1 else ""
    return folder / f"{prefix}{STDOUT}", folder / f"{prefix}{STDERR}"


def tail(log: Path, size: int) -> bytes:
    with contextlib.suppress(OSError), open(log, "rb") as file:
        file.seek(max(file.seek(0, os.SEEK_END) - size, 0))
        return file.read()
    return b""


def _prepare(folder: Path, job: dict[str, Any]) -> None:
    if folder.exists():  # cut short earlier: its logs are kept, and its outputs never read
        _end_all(folder)
        asides = (folder.with_name(f"{folder.name}.interrupted{n}") for n in itertools.count(1))
        folder.rename(next(aside for aside in asides if not aside.exists()))
    folder.mkdir()
    for name, source in job["copies"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        if source.is_dir():
            shutil.copytree(source, folder / name, dirs_exist_ok=True)
        else:
            shutil.copy(source, folder / name)
    for name, content in job["decks"].items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with contextlib.suppress(FileNotFoundError):
            (folder / name).chmod(0o600)  # a copy of the template, which may be read-only
        (folder / name).write_bytes(content)
        (folder / name).chmod(job["modes"].get(name, 0o644) | 0o600)


def _end_all(folder: Path) -> None:
    """Ends every process of a run, also those that left its group or outlived their watcher."""
    import psutil

    found = set()
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error, OSError):
            if process.environ().get(_MARK) == str(folder):
                found |= {process, *process.children(recursive=True)}
    # Launchers such as mpirun need the polite signal to end their remote parts.
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for process in found:
            with contextlib.suppress(psutil.Error):
                end(process)
        psutil.wait_procs(found, _TIME_TO_END)


def _end_group(solver: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32":
        solver.kill()
        return
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            os.killpg(solver.pid, number)
            solver.wait(_TIME_TO_END)


def _launcher(words: list[str], folder: Path) -> list[str] | str:
    """Windows seeks a program neither in the child's folder, nor by the endings in PATHEXT."""
    own = folder / words[0]
    program = (
        str(own)
        if os.path.dirname(words[0]) and own.is_file()
        else shutil.which(words[0]) or words[0]
    )
    if sys.platform != "win32" or not program.lower().endswith((".bat", ".cmd")):
        return [program, *words[1:]]
    # Whatever cmd would split or obey is quoted. It cannot start in a folder with a UNC path.
    line = " ".join(w if re.fullmatch(r"[-+.\w]+", w) else f'"{w}"' for w in [program, *words[1:]])
    enter = f'pushd "{folder}" && ' if str(folder).startswith("\\\\") else ""
    return f'"{os.environ.get("COMSPEC", "cmd.exe")}" /d /s /c "{enter}{line}"'


def _run_step(folder: Path, job: dict[str, Any], step: int, start: float) -> tuple[str, int | None]:
    """Why the program failed, or "", and its exit code."""
    words, steps = job["chain"][step], len(job["chain"])
    who = "the solver" if steps == 1 else f"step {step + 1}, {Path(words[0]).name},"
    stdout, stderr = logs(folder, step, steps)
    with open(stdout, "wb") as out, open(stderr, "wb") as err:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
        environment = {**os.environ, _MARK: str(folder), "PWD": str(folder)}
        try:
            solver = subprocess.Popen(
                _launcher(words, folder), cwd=folder, env=environment, **streams, **APART
            )
        except OSError as error:
            if error.errno in (errno.EAGAIN, errno.ENOMEM, errno.EMFILE):
                raise  # the machine's fault, not the point's
            return f"{who} could not be started: {error}", None
    try:
        while not stop_file(folder).exists():
            with contextlib.suppress(subprocess.TimeoutExpired):
                code = solver.wait(0.1)
                ending = f"was ended by signal {-code}" if code < 0 else f"exited with code {code}"
                return f"{who} {ending}" if code else "", code
            if job["timeout"] and time.monotonic() - start > job["timeout"]:
                return f"{who} timed out after {job['timeout']:g} s", None
        sys.exit("It was stopped.")
    finally:
        if solver.poll() != 0:
            _end_all(folder)
        _end_group(solver)


def _solve(folder: Path, job: dict[str, Any]) -> dict[str, Any]:
    start, steps = time.monotonic(), len(job["chain"])
    for step in range(steps):
        failure, code = _run_step(folder, job, step, start)
        if any(_DISK_FULL.search(tail(log, 8000)) for log in logs(folder, step, steps)):
            sys.exit("The solver says that the disk is full.")
        if code in _FROM_OUTSIDE and code not in job["own_codes"]:
            print(failure, file=sys.stderr)
            sys.exit(KILLED)
        if failure:
            break
    return {"failure": failure, "exit_code": code, "step": step, "model": job["model"]}


def _record(folder: Path, ending: dict[str, Any], outputs: list[str]) -> None:
    """The outputs reach the disk before the note that says they are whole."""
    draft = folder / f"{ENDED}.draft"
    with open(draft, "wb") as file:
        file.write(os.urandom(_ROOM_TO_SPARE))
        file.flush()
        os.fsync(file.fileno())
    draft.write_text(json.dumps(ending))
    for path in (*(folder / name for name in outputs), draft):
        with (
            contextlib.suppress(FileNotFoundError, IsADirectoryError, PermissionError),
            open(path, "rb+") as file,
        ):
            os.fsync(file.fileno())
    draft.replace(folder / ENDED)


def _is_done(folder: Path, job: dict[str, Any]) -> bool:
    if not (folder / ENDED).exists():
        return False
    model = json.loads((folder / ENDED).read_text()).get("model", job["model"])
    return bool(job["any_model"] or model == job["model"])


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(KILLED))  # so that the solver is ended too
    job = pickle.load(sys.stdin.buffer)
    sys.path.append(job["psutil"])
    folder = job["folder"]
    with held(folder.parent / ".locks" / folder.name, wait=2e6):
        if not _is_done(folder, job) and not stop_file(folder).exists():
            _prepare(folder, job)
            _record(folder, _solve(folder, job), job["outputs"])


if __name__ == "__main__":
    main()
