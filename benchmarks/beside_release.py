"""Our own time for each model run, beside that of another install, such as an earlier release.

python benchmarks/beside_release.py OTHER/bin/python

The two take turns, each in a new process with all cores.
"""

import subprocess
import sys
import time

import numpy as np

_DESIGN_RUNS = 6  # after the initial design; an earlier release needs hours for a whole search


def waits(study, g, most):
    found, x = [], study.ask()
    while len(x) and len(found) < most:
        study.tell(x, g(x))
        start, x = time.perf_counter(), study.ask()
        found.append(time.perf_counter() - start)
    return found


def measure(case):
    from design_problems import STANDARD_DESIGN_PROBLEMS

    from abpce_core import Study
    from abpce_problems import PROBLEMS
    from abpce_rbdo import DesignStudy

    if case == "truss":
        studies = (Study(PROBLEMS[case].inputs, method="pck", seed=seed) for seed in range(3))
        return np.median([w for study in studies for w in waits(study, PROBLEMS[case].g, 500)])
    problem = dict(STANDARD_DESIGN_PROBLEMS[case][0])
    g = problem.pop("limit_state")
    return np.median(waits(DesignStudy(**problem, seed=0), g, _DESIGN_RUNS))


if __name__ == "__main__":
    if sys.argv[1] == "--case":
        print(measure(sys.argv[2]))
        sys.exit()
    for case in ("truss", "bracket", "welded-beam"):
        commands = ([python, __file__, "--case", case] for python in (sys.executable, sys.argv[1]))
        ours, other = (float(subprocess.check_output(command)) for command in commands)
        print(
            f"{case}: an ask takes {ours:.3f} s against {other:.3f} s: ratio {other / ours:.1f}",
            flush=True,
        )
