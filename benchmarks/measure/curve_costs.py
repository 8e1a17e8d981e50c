"""The runs of a curve, beside those of one study at its rarest end and a space-filling design.

python -m measure.curve_costs NAME --seeds 10
"""

import numpy as np

from abpce import CurveStudy, Inputs, Study
from measure import seeded
from problems.curves import asked

# Each from Pf = 1e-4 to 0.5, but for the fifty years.
RANGES = {
    "drift": (0.303, 1.299),
    "levee": (-5.5, 6),
    "truss": (0.87, 1.52),
    "ageing": range(1, 51),
}


def _worst_error(curve, problem, span):
    levels = {label: float(label.split()[1]) for label in problem.values if label.startswith("at ")}
    known = [problem.values[label] for label, x in levels.items() if span[0] <= x <= span[-1]]
    return max(abs(answer_of(curve).pf / pf - 1) for answer_of, pf in known)


def solve(name, seed):
    problem, span = asked(name), RANGES[name]
    (over,) = problem.settings["over"]
    settings = {**problem.settings, "over": {over: span}, "seed": seed}
    curve = CurveStudy(problem.inputs, **settings).run(problem.model, progress=False)
    at_the_end = Inputs({**problem.inputs.stated, over: float(span[0])})
    single = Study(at_the_end, seed=seed).run(problem.model, progress=False)
    size = {"initial": {"name": "lhs", "size": curve.n_evaluations}}
    filled = CurveStudy(problem.inputs, **settings, **size, max_evaluations=curve.n_evaluations)
    return {
        "runs": curve.n_evaluations,
        "single": single.n_evaluations,
        "error": _worst_error(curve, problem, span),
        "filled": _worst_error(filled.run(problem.model, progress=False), problem, span),
    }


def _row(studies):
    runs, single, error, filled = (
        np.median([s[key] for s in studies]) for key in ("runs", "single", "error", "filled")
    )
    return f"{runs:g}", f"{single:g}", f"{error:.1%}", f"{filled:.1%}"


if __name__ == "__main__":
    head = "runs", "of one study", "error", "of a Latin hypercube as large"
    seeded.main(__doc__, solve, head, _row, RANGES)
