import json
import os
import random
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from decks import alive, lines, wait_until
from helpers import ROOT, abpce, plane, standard

from abpce import Study
from abpce_core import AbpceError, InputError
from abpce_solvers import Command, Output, check, run

STUDY = """
[study]
seed = 0
max_evaluations = {budget}
[inputs]
u1 = {{ distribution = "normal", mean = 0, std = 1 }}
u2 = {{ distribution = "normal", mean = 0, std = 1 }}
[model]
command = ["sh", "solver.sh"]
templates = ["solver.sh"]
workers = 2
"""


def shell_solver(folder, script, **options):
    folder.mkdir(exist_ok=True)
    (folder / "solver.sh").write_text("# {{ u1 }}\n" + script)
    return Command(["sh", "solver.sh"], templates=["solver.sh"], base=folder, **options)


def start_driver(study_file):
    command = [sys.executable, "-m", "abpce_cli", "run", study_file]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL, start_new_session=True)


@pytest.mark.long
def test_a_folder_with_an_awkward_name(tmp_path):
    command = shell_solver(tmp_path / "pont é $(touch hit) 'x'", "echo {{ 3 - u1 }}")
    assert run(Study(standard(2), seed=0), command, workers=2).pf == pytest.approx(
        1.35e-3, rel=0.05
    )
    assert not list(tmp_path.rglob("hit"))


@pytest.mark.long
@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("true", "the solver wrote no out.dat"),
        ("echo 1 > out.dat; echo no licence >&2; exit 201", "exited with code 201: no licence"),
        ("echo '*****' > out.dat", "'*****' is not a finite number"),
        ("sleep 100 & echo $! > ../child; echo 1 > out.dat; wait", "timed out after 1 s"),
    ],
)
def test_a_run_fails_with_its_reason_and_log(tmp_path, script, reason):
    (tmp_path / "out.dat").write_text("5")
    command = shell_solver(tmp_path, script, outputs={"g": Output(file="out.dat")}, timeout=1)
    study = Study(standard(2), max_evaluations=1)
    assert reason in run(study, command).message
    assert (Path(study.runs[0].reason.split("Logs: ")[1]) / "stderr.log").exists()
    assert not any(map(alive, lines(tmp_path / "runs" / "child")))


def test_a_retry_gets_a_new_folder(tmp_path):
    script = (
        "if [ -e ../tried ]; then ls | grep -c left; true; else touch ../tried left; exit 1; fi"
    )
    study = Study(standard(2), max_evaluations=1)
    run(study, shell_solver(tmp_path, script, retries=1))
    assert study.runs[0].y == (0,)


@pytest.mark.long
def test_a_solver_that_always_fails_is_given_up_early(tmp_path):
    result = run(Study(standard(2), initial={"size": 100}), shell_solver(tmp_path, "exit 1"))
    assert (result.status, result.n_evaluations) == ("solver_failing", 3)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"command": ["no-such-solver", "{{ u1 }}"]}, "was not found"),
        ({"command": ["echo", "{{ u3 }}"]}, "Did you mean"),
        ({"command": ["echo", "1"]}, "No template or argument has a marker"),
        ({"command": "echo {{ u1 }}"}, "list of words"),
        ({"command": ["echo"], "templates": ["missing.inp"]}, "does not exist"),
        (
            {"command": ["echo"], "files": ["old"], "outputs": {"g": Output(file="old")}},
            "copied file",
        ),
    ],
)
def test_a_bad_command_is_refused_before_any_run(tmp_path, options, cause):
    (tmp_path / "old").write_text("1")
    study = Study(standard(2))
    with pytest.raises(InputError, match=cause):
        run(study, Command(base=tmp_path, **options))
    assert study.runs == ()


@pytest.mark.long
def test_a_function_of_one_point_and_its_exceptions():
    def g(point):
        if point[1] > 3:
            raise ArithmeticError("no equilibrium")
        return 3 - point[0]

    result = run(Study(standard(2), seed=0), g, vectorized=False)
    assert result.pf == pytest.approx(1.35e-3, rel=0.05)
    assert "ArithmeticError: no equilibrium" in result.message


def test_a_slow_run_holds_up_no_other_worker():
    calls, others_done = [], threading.Event()

    def g(x):
        calls.append(x)
        if len(calls) == 18:
            others_done.set()
        assert calls[0] is not x or others_done.wait(100)
        return plane(x)

    assert run(Study(standard(2), seed=0), g, workers=2).n_failed == 0


@pytest.mark.long
def test_a_process_pool_and_a_broken_executor():
    study = Study(standard(2), seed=0)
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        with pytest.raises(AbpceError, match="stay pending"):
            run(study, lambda x: x[:, 0], executor=pool)
        result = run(study, plane, executor=pool)
    assert (result.status, result.n_failed) == ("converged", 0)


@pytest.mark.long
def test_dask_with_a_worker_killed_in_mid_run(tmp_path):
    from distributed import Client, LocalCluster

    # The third solver kills its supervisor's parent, provided that it is one of our workers.
    script = """echo {{ u1 }} {{ u2 }} >> ../started
if [ $(wc -l < ../started) -ge 3 ] && mkdir ../killed; then
    kill -9 $(grep -xF $(ps -o ppid= -p $PPID) ../../workers); sleep 1
fi
echo {{ 3 - u1 }}"""
    shell_solver(tmp_path, script)
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
        before = set(client.run(os.getpid).values())
        (tmp_path / "workers").write_text("".join(f"{pid}\n" for pid in before))
        study_file = tmp_path / "study.toml"
        study_file.write_text(
            STUDY.format(budget=99) + f'scheduler = "{cluster.scheduler_address}"'
        )
        done = abpce("run", study_file)
        assert done.returncode == 0, done.stderr
        assert sum(map(alive, before)) == 1
        by_client = run(Study(standard(2), seed=0), lambda x: 3 - x[:, 0], executor=client)
    assert by_client.status == "converged"
    result = json.loads(abpce("status", study_file, "--json").stdout)
    started = lines(tmp_path / "study-runs" / "started")
    assert len(started) == len(set(started)) == result["n_evaluations"]
    assert result["n_failed"] == 0


@pytest.mark.long
def test_a_run_that_kills_a_dask_worker_does_not_take_its_neighbours_along():
    import dask
    from distributed import Client, LocalCluster

    study = Study(standard(2), seed=0, max_evaluations=3)
    deadly = study.ask(3)[1].tolist()

    def g(u1, u2):
        time.sleep(0.2 if [u1, u2] == deadly else 1)
        return os._exit(1) if [u1, u2] == deadly else 3 - u1

    options = {"n_workers": 1, "threads_per_worker": 3, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(host="127.0.0.1", **options) as cluster,
        Client(cluster) as client,
    ):
        run(study, g, executor=client)
    assert [each.failed for each in study.runs] == [False, True, False]
    assert "worker died" in study.runs[1].reason


def test_no_argument_is_dropped(tmp_path):
    command = shell_solver(tmp_path, "echo {{ u2 }}")
    for model, name, value in [
        (command, "vectorized", False),
        (plane, "keep_runs", True),
        (plane, "progress", True),
    ]:
        with pytest.raises(InputError, match=name):
            run(Study(standard(2)), model, **{name: value})
    with pytest.raises(InputError, match="u3"):
        check(standard(2), command, model_inputs=["u1", "u2", "u3"])
    study = Study(standard(2), max_evaluations=1)
    run(study, lambda u1, u2: 3 - u1, vectorized=False)
    assert study.runs[0].y == (3 - study.runs[0].x[0],)


def test_a_marker_in_a_file_that_is_only_copied_is_refused(tmp_path):
    (tmp_path / "loads.inc").write_text("{{ u2 }}")
    with pytest.raises(InputError, match=r"loads\.inc.*under templates"):
        check(standard(2), shell_solver(tmp_path, "echo 1", files=["loads.inc"]))


def test_check_tries_a_seed_as_long_as_those_of_the_runs(tmp_path):
    study = Study(standard(1), seed=0)
    study.ask(50)
    assert {len(str(each.seed)) for each in study.runs} <= set(range(1, 8))
    assert len({each.seed for each in study.runs}) == 50
    solver = shell_solver(tmp_path, "printf {{ run_seed }} | wc -c")
    assert "g = 7," in str(check(standard(1), solver))


@pytest.mark.long
def test_ctrl_c_ends_the_solvers_and_the_study_resumes(tmp_path):
    script = "if [ ! -e ../go ]; then sleep 300 & echo $! >> ../pids; wait; fi; echo {{ 3 - u1 }}"
    shell_solver(tmp_path, script)
    study_file, pids = tmp_path / "study.toml", tmp_path / "study-runs" / "pids"
    study_file.write_text(STUDY.format(budget=4))
    driver = start_driver(study_file)
    wait_until(lambda: len(lines(pids)) == 2)
    assert "Another process is running" in abpce("run", study_file).stderr
    os.killpg(driver.pid, signal.SIGINT)
    assert driver.wait(60) == 130
    assert not any(map(alive, lines(pids)))
    pids.with_name("go").touch()
    done = abpce("run", study_file)
    assert done.returncode == 3
    assert "4 (0 failed)" in done.stdout


@pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not installed")
@pytest.mark.long
def test_the_calculix_truss_survives_being_killed(tmp_path):
    for name in ("study.toml", "truss.inp"):
        shutil.copy(ROOT / "examples" / "calculix" / name, tmp_path)
    study_file, folder, rng = tmp_path / "study.toml", tmp_path / "study-runs", random.Random(0)
    for started in (3, 10, 25, 32, 40):
        driver = start_driver(study_file)
        wait_until(lambda n=started: len(list(folder.glob("*/truss.inp"))) >= n)
        time.sleep(0.1 * rng.random())
        os.killpg(driver.pid, signal.SIGKILL)
        driver.wait()
    assert abpce("run", study_file).returncode == 0
    result = json.loads(abpce("status", study_file, "--json").stdout)
    assert result["pf"] == pytest.approx(1.518e-3, rel=0.1)
    # Every start of the solver leaves a folder, so none was lost or made twice.
    decks = [deck.read_text() for deck in folder.glob("*/truss.inp")]
    assert len(decks) == result["n_evaluations"]
    # The study itself may ask for a point again, to look for noise.
    rows = abpce("export", study_file).stdout.splitlines()[1:]
    assert len(set(decks)) == len({row.partition(",")[2] for row in rows})
    assert result["n_failed"] == 0
