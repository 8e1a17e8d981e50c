"""Solves problems whose measurements have several explanations, and prints a Markdown table.

python -m measure.explanations NAME --seeds 40 --first-seed 1000
"""

import numpy as np
from scipy import special

from abpce import Gumbel, Inputs, Likelihood, Lognormal, Measured, Normal, Study
from measure import seeded
from problems.explanations import draw

OFFSET = Inputs({"R": Lognormal(10, 1), "S": Gumbel(4, 0.6), "e": Normal(0.5, 1)})
SQUARES = [(4, 0.1, 8.613e-5), (4, 0.4, 8.432e-5), (2.25, 0.1, 4.566e-5)]


def offset(seed):
    """The square of an offset of unknown sign was measured."""
    value, error, pf = SQUARES[seed % len(SQUARES)]
    given = [Likelihood(lambda e: np.exp(-(((e**2 - value) / error) ** 2) / 2))]
    return Study(OFFSET, given=given, seed=seed), lambda R, S, e: R + e - S, pf


def springs(seed):
    """The model gives the eigenvalues of two storeys, which were measured, and the lower's sway."""

    def model(k1, k2, P):
        half_trace = (k1 + 2 * k2) / 2
        root = np.sqrt(half_trace**2 - k1 * k2)
        return {"low": half_trace - root, "high": half_trace + root, "sway": P / k1}

    stiffness, load = Lognormal(1, 0.45), Gumbel(1, 0.15)
    z = np.linspace(-6, 6, 1201)
    k1, k2 = np.meshgrid(*[stiffness.from_score(z)] * 2)
    true, at_all = model(0.7, 1.0, 1), model(k1, k2, 1)
    given = [Measured(name, true[name], 0.03 * true[name]) for name in ("low", "high")]
    misfits = sum(((at_all[each.name] - each.value) / each.std) ** 2 for each in given)
    weights = np.exp(-(misfits + z**2 + z[:, None] ** 2) / 2)
    pf = np.average(special.ndtr(-load.to_score(2.6 * k1)), weights=weights)
    inputs = Inputs({"k1": stiffness, "k2": stiffness, "P": load})
    options = {"limit_state": lambda sway: 2.6 - sway, "max_evaluations": 300}
    return Study(inputs, given=given, seed=seed, **options), model, pf


def drawn(seed):
    inputs, model, given, pf = draw(seed)
    return Study(inputs, given=given, seed=seed, max_evaluations=300), model, pf


KINDS = {"offset": offset, "springs": springs, "drawn": drawn}


def solve(name, seed):
    study, model, pf = KINDS[name](seed)
    result = study.run(model, progress=False)
    ratios = [each / pf for each in (result.pf, *result.interval)]
    return {"status": result.status, "runs": result.n_evaluations, "ratios": ratios}


def _row(studies):
    ratios, low, high = np.array([each["ratios"] for each in studies]).T
    converged = np.array([each["status"] == "converged" for each in studies])
    return (
        f"{converged.sum()}/{len(studies)}",
        f"{np.abs(ratios - 1)[converged].max(initial=0):.1%}",
        f"{((low <= 1) & (high >= 1)).sum()}/{len(studies)}",
        f"{np.median([each['runs'] for each in studies]):g}",
    )


if __name__ == "__main__":
    head = "converged", "worst error of those", "covered", "median runs"
    seeded.main(__doc__, solve, head, _row, list(KINDS))
