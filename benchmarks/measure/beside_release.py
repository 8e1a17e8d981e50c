"""Our own processor time, beside that of another install, such as an earlier release.

python -m measure.beside_release OTHER/bin/python [CASES]

A case is a kind of drawn problem, a design problem, or first-use. The two installs take turns,
each in a new process on one thread.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time

_DRAWS, _MOST_RUNS = range(3000, 3002), 150
_CASES = "first-use", "one-check", "soil", "heat", "rare", "collapsing", "few-checks", "truss"
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


def waits(study, g):
    found, x = [], study.ask()
    while len(x):
        study.tell(x, g(x))
        start, x = time.process_time(), study.ask()
        found.append(time.process_time() - start)
    return found


def studies(case):
    from abpce import Study
    from abpce_rbdo import DesignStudy
    from problems.design import STANDARD_DESIGN_PROBLEMS
    from problems.drawn import draw

    for seed in _DRAWS:
        settings = {"seed": seed, "max_evaluations": _MOST_RUNS}
        if case in STANDARD_DESIGN_PROBLEMS:
            stated = dict(STANDARD_DESIGN_PROBLEMS[case][0])
            g = stated.pop("limit_state")
            yield DesignStudy(**stated, **settings), g
        else:
            problem = draw(case, seed)
            yield Study(problem.inputs, system=problem.system, **settings), problem.g


def measure(case):
    """The mean seconds of an ask, without the two longest of a study, which may load kernels."""
    found = [sorted(waits(*each))[:-2] for each in studies(case)]
    asks = sum(map(len, found))
    return sum(map(sum, found)) / asks, asks


def measured_by(python, case):
    environment = os.environ | _ONE_THREAD
    if case != "first-use":
        command = [python, "-m", "measure.beside_release", "--case", case]
        return [*map(float, subprocess.check_output(command, env=environment).split())]
    with tempfile.TemporaryDirectory() as empty:
        environment["NUMBA_CACHE_DIR"] = empty
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [python, "-m", "abpce_cli", "demo", "truss"]
        subprocess.run(command, env=environment, capture_output=True, check=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, 1


if __name__ == "__main__":
    if sys.argv[1] == "--case":
        print(*measure(sys.argv[2]))
        sys.exit()
    for case in sys.argv[2:] or _CASES:
        (other, their_asks), (ours, asks) = (
            measured_by(python, case) for python in (sys.argv[1], sys.executable)
        )
        print(
            f"{case}: {asks:g} of {ours:.3f} s, against {their_asks:g} of {other:.3f} s. ", end=""
        )
        print(f"Ratio {other / ours:.1f}", flush=True)
