import os
import re

import pytest
from helpers import abpce, python


def imported(*arguments, cwd):
    done = python("-X", "importtime", "-m", "abpce_cli", *arguments, cwd=cwd)
    assert done.returncode == 0, done.stderr
    return set(re.findall(r"\| +(\w+)$", done.stderr, re.MULTILINE))


@pytest.mark.long
def test_help_and_tell_load_no_slow_library(tmp_path):
    abpce("init", cwd=tmp_path)
    header, *rows = abpce("ask", "study.toml", cwd=tmp_path).stdout.splitlines()
    (tmp_path / "results.csv").write_text("\n".join([header, *(f"{row}1.5" for row in rows)]))
    assert not {"numpy", "numba", "sklearn"} & imported("--help", cwd=tmp_path)
    telling = imported("tell", "study.toml", "results.csv", cwd=tmp_path)
    assert "abpce_core" in telling
    assert not {"numba", "sklearn", "matplotlib"} & telling


KERNELS = """
from abpce_core.kernels import kernel
@kernel
def double(x):
    return 2 * x
@kernel
def treble(x):
    return 3 * x
print(double(1.0) + treble(1.0))
"""


@pytest.mark.long
@pytest.mark.parametrize(("writable", "announced"), [(True, [1, 0]), (False, [1, 1])])
def test_compiling_is_announced_and_cached_where_it_can_be(tmp_path, writable, announced):
    (tmp_path / "script.py").write_text(KERNELS)
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    if not writable:  # a file in the folder's place stops even root
        (tmp_path / "__pycache__").touch()
        environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "__pycache__"))
    runs = [python(tmp_path / "script.py", env=environment) for _ in announced]
    assert [run.stdout for run in runs] == ["5.0\n"] * 2
    assert [run.stderr.count("Compiling") for run in runs] == announced


@pytest.mark.long
def test_the_kernels_are_compiled_while_the_first_run_is_made(tmp_path):
    (tmp_path / "solver.sh").write_text("sleep 2; echo {{ u }}")
    (tmp_path / "study.toml").write_text(
        """
        study.max_evaluations = 1
        inputs.u = { distribution = "normal", mean = 3, std = 1 }
        model = { command = ["sh", "solver.sh"], templates = ["solver.sh"] }
        """
    )
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    assert "1 (0 failed)" in abpce("run", "study.toml", cwd=tmp_path, env=environment).stdout
    compiled = {path.name.partition(".")[0] for path in tmp_path.rglob("*.nbi")}
    assert {"lars", "posterior", "newton"} <= compiled
    assert "pool_pass" not in compiled
