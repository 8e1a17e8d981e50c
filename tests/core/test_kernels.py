import os
import sys
import time

import pytest
from helpers import python

from abpce_core.kernels import on_all_cores


def test_results_keep_their_order():
    def slowly(item):
        time.sleep(0.002 * (item % 3))
        return item**2

    assert on_all_cores(slowly, range(30)) == [item**2 for item in range(30)]


@pytest.mark.parametrize("faulty", [0, 1, 2])
def test_an_error_in_any_thread_is_raised_and_ends_the_work(faulty):
    started = []

    def task(item):
        started.append(item)
        time.sleep(0.01)
        return 1 / (item - faulty)

    with pytest.raises(ZeroDivisionError):
        on_all_cores(task, range(5000))
    assert len(started) < 5000


def test_a_thread_that_outlives_the_main_one_still_gets_its_results():
    program = """
import threading
from abpce_core.kernels import on_all_cores
def late():
    threading.main_thread().join()
    print(on_all_cores(abs, [-1, -2, -3]))
threading.Thread(target=late).start()
"""
    done = python("-c", program)
    assert done.stdout == "[1, 2, 3]\n", done.stderr


KERNEL = "from abpce_core.kernels import kernel\n{}\n@kernel\ndef {}(x):\n    return {}\n"
CALL = "from own.outer import outer; print(outer(1))"


class Package:
    """One kernel that calls another, which lies in a folder below."""

    def __init__(self, root):
        self.root = root
        (root / "own/below").mkdir(parents=True)
        (root / "own/__init__.py").touch()
        source = KERNEL.format("from own.below.inner import inner", "outer", "inner(x)")
        (root / "own/outer.py").write_text(source)
        self.release("x + 1")

    def release(self, formula):
        (self.root / "own/below/inner.py").write_text(KERNEL.format("", "inner", formula))

    def call(self):
        """The value, and whether the code came from the cache."""
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(self.root / "cache")}
        done = python("-B", "-c", CALL, cwd=self.root, env=environment)
        assert done.returncode == 0, done.stderr
        return int(done.stdout), "Compiling" not in done.stderr


@pytest.mark.long
def test_code_is_cached_until_another_file_changes(tmp_path):
    package = Package(tmp_path)
    assert [package.call(), package.call()] == [(2, False), (2, True)]
    package.release("x + 10")
    assert package.call() == (11, False)


SIGNAL_IN_A_KERNEL = """
import ctypes, signal, sys
import numpy as np
from abpce_cli import _app
from abpce_core.kernels import kernel

send = ctypes.CDLL(None)["raise"]
send.argtypes, send.restype = [ctypes.c_int], ctypes.c_int

@kernel
def interrupted(send, number):
    send(number)
    return np.ones(2), np.ones(3)

@_app.app.command()
def work():
    interrupted(send, 0)  # which is no signal
    interrupted(send, int(signal.{}))

sys.argv = ["abpce", "work"]
_app.main()
"""


@pytest.mark.long
@pytest.mark.skipif(sys.platform == "win32", reason="it calls the C library")
@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT"])
def test_a_signal_in_a_kernel_ends_the_command_as_any_other_does(name):
    done = python("-c", SIGNAL_IN_A_KERNEL.format(name))
    assert done.returncode == 130, done.stderr
    assert "Traceback" not in done.stderr
