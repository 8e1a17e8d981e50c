import time

import pytest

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
