"""The paper's three tables of results, with our figures beside them."""

from collections.abc import Iterator
from typing import Any

from scipy import special

from abpce_core import Study
from abpce_methods import classic
from abpce_problems import PROBLEMS

# Pf and model runs, as published.
PUBLISHED = {
    "four-branch": {"MCS": (4.46e-3, 10**8), "AK-MCS": (4.52e-3, 200), "A-bPCE": (4.62e-3, 167)},
    "truss": {
        "MCS": (1.52e-3, 10**6),
        "FORM": (0.76e-3, 160),
        "SORM": (1.63e-3, 372),
        "AK-MCS": (1.52e-3, 300),
        "A-bPCE": (1.48e-3, 129),
    },
    "frame": {
        "IS": (1.54e-3, 40241),
        "FORM": (1.01e-3, 241),
        "SORM": (1.52e-3, 1146),
        "AK-MCS": (1.48e-3, 300),
        "A-bPCE": (1.49e-3, 235),
    },
}


def _solve(name: str, row: str, seed: int) -> Any:
    problem = PROBLEMS[name]
    inputs, g, paper = problem.inputs, problem.g, dict(problem.paper_settings or {})
    # As in the paper, AK-MCS shares the initial design and the stopping rule, and ends at 300 runs.
    shared = {key: paper[key] for key in ("initial", "stopping", "batch_size")}
    kriging = {"kernel": "matern52" if name == "four-branch" else "gaussian"}
    match row:
        case "MCS":
            return classic.monte_carlo(inputs, g, seed=seed)
        case "IS":
            return classic.importance_sampling(inputs, g, 40_000, seed=seed)
        case "FORM":
            return classic.form(inputs, g)
        case "SORM":
            return classic.sorm(inputs, g)
    akmcs = {"method": "akmcs", "surrogate": kriging, "max_evaluations": 300, **shared}
    settings = {"AK-MCS": akmcs, "A-bPCE": paper, "pck": {"method": "pck"}}[row]
    return Study(inputs, seed=seed, **settings).run(g)


def _cells(pf: float, runs: int) -> str:
    return f"{pf:>11.2e}{-special.ndtri(pf):>6.2f}{runs:>11}"


def table_lines(name: str, seed: int) -> Iterator[str]:
    columns = f"{'Pf':>11}{'beta':>6}{'runs':>11}"
    yield f"{name:<12}{'paper':<6}{columns[6:]}   {'abpce':<6}{columns[6:]}  replicate bounds"
    for row in (*PUBLISHED[name], "pck"):
        ours = _solve(name, row, seed)
        theirs = _cells(*PUBLISHED[name][row]) if row in PUBLISHED[name] else ""
        line = f"{row:<12}{theirs:<31}{_cells(ours.pf, ours.n_evaluations)}"
        if hasattr(ours, "bounds"):
            line += f"  {ours.bounds[0]:.2e} to {ours.bounds[1]:.2e}, {ours.status}"
        yield line
