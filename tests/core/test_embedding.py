"""Studies as guests in someone else's process."""

import pytest
from helpers import python

SIDE_BY_SIDE = """
import logging, multiprocessing, os, random, warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
import numpy as np
from abpce_core import Inputs, Normal, Study
from abpce_rbdo import minimize

def g(x):
    return 2.5 - x[:, 0] + 0.4 * np.sin(x[:, 1])

def inputs(d):
    return Inputs({"a": Normal(d["a"], 1), "b": Normal(0, 1)})

def solve(job):
    settings = {"batch_size": 3, "max_evaluations": 18, "seed": job}
    if job == 3:
        return minimize(lambda d: -d["a"], g, inputs, {"a": (-2, 1)}, 3.0, **settings).cost
    choice = [{"estimator": {"name": "mcs", "size": 200_000}}, {}, {"method": "pck"}][job]
    return Study(inputs({"a": 0}), **choice, **settings).run(g).pf

def process_state():
    root = logging.getLogger()
    randoms = random.getstate(), np.random.get_state()[1].tolist(), np.random.get_state()[2]
    return randoms, os.getcwd(), root.level, [*root.handlers], [*warnings.filters], np.geterr()

if __name__ == "__main__":
    # These libraries add warning filters of their own when they are first imported.
    import numba, scipy.optimize, scipy.stats, sklearn.cluster
    before, jobs = process_state(), range(4)
    alone = [solve(job) for job in jobs]
    pools = [ThreadPoolExecutor(4)]
    pools += [ProcessPoolExecutor(2, multiprocessing.get_context(how)) for how in ("fork", "spawn")]
    for pool in pools:
        with pool:
            print(list(pool.map(solve, jobs)) == alone)
    print(process_state() == before)
"""


@pytest.mark.long
def test_threads_forks_and_spawns_agree_and_no_global_state_is_touched(tmp_path):
    (tmp_path / "script.py").write_text(SIDE_BY_SIDE)
    done = python(tmp_path / "script.py")
    assert done.stdout.split() == ["True"] * 4, done.stderr
