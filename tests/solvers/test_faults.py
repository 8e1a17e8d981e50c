"""Faults lose nothing, and a sound point is never kept as a failed run."""

import logging
import os
import signal
import sqlite3
import subprocess
import sys
import threading
from pathlib import PureWindowsPath

import psutil
import pytest
from decks import SOLVER, alive, edit, lines, study_in, wait_until
from helpers import abpce, standard

from abpce import Study, run
from abpce_cli._study_file import load
from abpce_core._runs.store import address_of
from abpce_solvers._files import stays_inside

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
windows = pytest.mark.skipif(sys.platform != "win32", reason="it is for Windows")

WAITS = """
import os, time
open('../pids', 'a').write(f'{os.getpid()}\\n')
while not os.path.exists('../go'):
    time.sleep(0.02)
"""


def waiting_solver(folder, preamble=""):
    """A driver, and its solver, which goes on once the file `go` exists."""
    path = study_in(folder, {"deck.py": preamble + WAITS + SOLVER}, budget=2)
    driver = subprocess.Popen(
        [sys.executable, "-m", "abpce_cli", "run", path], stderr=subprocess.DEVNULL
    )
    wait_until(lambda: lines(folder / "study-runs" / "pids"))
    return driver, psutil.Process(int(lines(folder / "study-runs" / "pids")[0]))


def assert_resumes_whole(cli, folder):
    (folder / "study-runs" / "go").touch()
    assert "2 (0 failed)" in cli("run", code=3).out
    solved = lines(folder / "study-runs" / "solved")
    assert len(solved) == len(set(solved)) == 2


@pytest.mark.long
def test_a_killed_driver_loses_no_run(cli, tmp_path):
    driver, _ = waiting_solver(tmp_path)
    driver.kill()
    driver.wait()
    assert_resumes_whole(cli, tmp_path)
    assert len(lines(tmp_path / "study-runs" / "pids")) == 2


@pytest.mark.long
def test_driver_and_watcher_killed_together(cli, tmp_path):
    driver, solver = waiting_solver(tmp_path)
    watcher = solver.parent()
    driver.kill()
    watcher.kill()
    driver.wait()
    pids = tmp_path / "study-runs" / "pids"
    threading.Thread(
        target=lambda: (wait_until(lambda: len(lines(pids)) > 1), pids.with_name("go").touch())
    ).start()
    cli("run", code=3)
    assert not alive(solver.pid)
    assert_resumes_whole(cli, tmp_path)


@pytest.mark.long
@posix
@pytest.mark.parametrize("preamble", ["", "import signal; signal.signal(15, lambda *_: exit(1))"])
def test_sigterm_that_reaches_the_solver_first(cli, tmp_path, preamble):
    driver, solver = waiting_solver(tmp_path, preamble)
    solver.terminate()
    wait_until(lambda: not alive(solver.pid))
    driver.terminate()
    assert driver.wait(60) == 130
    assert all(run.pending for run in load(tmp_path / "study.toml").study.runs)
    assert_resumes_whole(cli, tmp_path)


@pytest.mark.long
@posix
def test_a_solver_that_is_always_killed_makes_a_failed_run(cli, tmp_path):
    study_in(tmp_path, {"deck.py": "import os; os.kill(os.getpid(), 9) # {{ u1 }}"}, budget=1)
    assert "out of memory" in " ".join(cli("run", code=3).out.split())


@posix
def test_a_full_disk(cli, tmp_path):
    runs = tmp_path / "study-runs"
    runs.mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=1m", "none", runs], capture_output=True
    ).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        fill = "import os\nif not os.path.exists('../go'):\n"
        fill += "    os.system('cat /dev/zero >../junk 2>/dev/null'); os._exit(1)\n"
        study_in(tmp_path, {"deck.py": fill + SOLVER}, budget=2)
        assert "No space left" in cli("run", code=2).err
        (runs / "junk").unlink()
        assert_resumes_whole(cli, tmp_path)
    finally:
        subprocess.run(["umount", runs], check=True)


def test_a_solver_that_reports_a_full_disk(cli, tmp_path):
    full = "import os\nif not os.path.exists('../go'): exit('write: No space left on device')\n"
    study_in(tmp_path, {"deck.py": full + SOLVER}, budget=2)
    assert "disk is full" in cli("run", code=2).err
    assert_resumes_whole(cli, tmp_path)


@pytest.mark.long
@posix
def test_ctrl_c_while_the_store_is_busy(cli, tmp_path):
    driver, solver = waiting_solver(tmp_path)
    blocker = sqlite3.connect(tmp_path / "study.abpce", isolation_level=None)
    blocker.execute("BEGIN EXCLUSIVE")
    (tmp_path / "study-runs" / "go").touch()
    wait_until(
        lambda: list(tmp_path.glob("study-runs/*/abpce-ended.json")) and not alive(solver.pid)
    )
    driver.send_signal(signal.SIGINT)
    assert driver.wait(60) == 130
    blocker.close()
    assert_resumes_whole(cli, tmp_path)


@pytest.mark.long
def test_the_lock_is_on_the_store(cli, tmp_path):
    driver, _ = waiting_solver(tmp_path)
    (tmp_path / "other.toml").write_text((tmp_path / "study.toml").read_text())
    edit(tmp_path / "other.toml", "seed", "path = 'study.abpce'\nseed")
    assert "Another process is running" in cli("run", study="other.toml", code=2).err
    (tmp_path / "study-runs" / "go").touch()
    assert driver.wait(100) == 3


@pytest.mark.long
def test_a_child_that_left_its_group_ends_at_the_time_out(cli, tmp_path):
    sleeper = "import os, time; open('../child', 'w').write(str(os.getpid())); time.sleep(300)"
    start = "import subprocess, sys, time; subprocess.Popen([sys.executable, '-c', %r], %s)"
    starter = start % (sleeper, "start_new_session=True")
    deck = start % (starter, "") + "; time.sleep(300) # {{ u1 }}"
    study_in(
        tmp_path,
        {"deck.py": deck},
        command=[sys.executable, "deck.py"],
        templates=["deck.py"],
        timeout=5,
    )
    assert "timed out" in cli("check", code=3).out
    assert not alive(lines(tmp_path / "study-runs" / "child")[0])


def test_sys_exit_in_a_python_model_is_a_failed_run():
    result = run(Study(standard(1), max_evaluations=2), lambda x: sys.exit("no mesh"))
    assert "SystemExit: no mesh (2)" in result.message


@pytest.mark.long
def test_it_says_that_it_waits_for_workers(caplog):
    distributed = pytest.importorskip("distributed")
    options = {"n_workers": 0, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(host="127.0.0.1", **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        late = threading.Thread(
            target=lambda: (
                wait_until(lambda: "Waiting for workers" in caplog.text),
                cluster.scale(1),
            )
        )
        late.start()
        with caplog.at_level(logging.WARNING, "abpce"):
            result = run(Study(standard(1), max_evaluations=2), lambda x: 3 - x, executor=client)
    assert result.n_evaluations == 2
    assert "logs" in caplog.text


def test_windows_paths():
    assert (
        address_of(PureWindowsPath(r"\\host\share\a b.abpce"), "rw")
        == "file:////host/share/a%20b.abpce?mode=rw"
    )
    assert address_of(PureWindowsPath(r"C:\a#.abpce"), "rw") == "file:///C:/a%23.abpce?mode=rw"
    assert not any(map(stays_inside, ["/models/x", r"\models", "C:x", r"a\..\..\x"]))


def test_output_redirected_under_code_page_1252(tmp_path):
    path = study_in(tmp_path, {"deck.py": SOLVER.replace("u1", "\u03c6")})
    edit(path, "u1 =", '"\u03c6" =')
    done = abpce("check", path, env={**os.environ, "PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, done.stderr) == (0, "")


@windows
@pytest.mark.parametrize("copied", [[], ["go.bat"]])
def test_a_bat_launcher(cli, tmp_path, copied):
    folder = tmp_path / "R&D (new)"
    folder.mkdir()
    path = study_in(
        folder, {"go.bat": "@echo sag = %1\n"}, command=["go.bat", "{{ u1 }}"], files=copied
    )
    cli("run", study=str(path), code=3)
    runs = load(path).study.runs
    assert [run.outputs.get("sag", run.reason) for run in runs] == pytest.approx(
        [r.x[0] for r in runs]
    )


@windows
def test_a_path_with_no_drive(cli, tmp_path):
    deck = tmp_path.as_posix()[2:] + "/models/deck.py"
    study_in(tmp_path, {"models/deck.py": SOLVER}, command=[sys.executable, deck], templates=[deck])
    assert "3 (0 failed)" in cli("run", code=3).out
    assert (tmp_path / "models" / "deck.py").read_text() == SOLVER


@pytest.mark.skipif(
    "ABPCE_TEST_SHARE" not in os.environ, reason=".ci/check-windows sets up a share"
)
def test_a_store_on_a_unc_path():
    path = os.path.join(os.environ["ABPCE_TEST_SHARE"], f"{os.getpid()}.abpce")
    Study(standard(1), path=path).tell([1], [2])
    assert Study(standard(1), path=path).runs[0].y == (2,)
