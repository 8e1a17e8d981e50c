"""Design searches with lists and with systems, against the optima of the true models.

python -m measure.catalogues NAME --seeds 10
"""

import time

import numpy as np

from abpce_rbdo import minimize
from measure import seeded
from problems.catalogues import CATALOGUES, least_cost


def solve(name, seed):
    (arguments, beta_of), start = CATALOGUES[name], time.process_time()
    optimum = minimize(**arguments, seed=seed, max_evaluations=200)
    return {
        "status": optimum.status,
        "runs": optimum.n_evaluations,
        "seconds": time.process_time() - start,
        "excess": float(optimum.cost / least_cost(name) - 1),
        "margin": float(beta_of(optimum.design) - arguments["beta"]),
    }


def _row(searches):
    runs, excess, margin = (
        np.array([s[k] for s in searches]) for k in ("runs", "excess", "margin")
    )
    converged = np.array([s["status"] == "converged" for s in searches])
    on_target = f"{(converged & (excess <= 0.01)).sum()}/{len(searches)}"
    return on_target, f"{excess.max():+.1%}", f"{margin.min():+.3f}", f"{np.median(runs):g}"


if __name__ == "__main__":
    head = "converged within 1 %", "worst cost", "lowest true beta - target", "runs"
    seeded.main(__doc__, solve, head, _row, CATALOGUES)
