"""The paper's three analyses with its own settings. Writes their plots to the current folder.

python examples/paper_analyses.py [four-branch] [truss] [frame]
"""

import sys

from abpce import PROBLEMS, Study, plots

for name in sys.argv[1:] or ["four-branch", "truss", "frame"]:
    problem = PROBLEMS[name]
    study = Study(problem.inputs, seed=0, **problem.paper_settings)
    print(f"{name}, reference Pf {problem.pf:.3e}\n{study.run(problem.g)}\n")
    plots.convergence(study, reference=problem.pf).savefig(f"{name}-convergence.png", dpi=120)
    if name == "four-branch":
        plots.design(study).savefig("four-branch-design.png", dpi=120)
