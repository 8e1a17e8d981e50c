"""Runs that were told without being asked for: what counting gives, and what they lack."""

import math
from collections.abc import Iterator

import numpy as np
from scipy import special

from abpce_core import Iteration, Run, Status
from abpce_methods._analysis import unseen_modes
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._stopping import USUAL_DETECTION, USUAL_TOLERANCE

_FEWEST = 30  # runs, before a table can be told from one that was not drawn at random
_CHANCE = 4.0  # standard errors within which its means and variances must lie


def table_of(analysis: Analysis) -> list[Run]:
    return [run for run in analysis.runs if not run.key]


def counted(analysis: Analysis) -> tuple[float, float] | None:
    """The interval of Clopper and Pearson (1934), if the table looks like a random sample."""
    table = table_of(analysis)
    if len(table) < _FEWEST or analysis.estimate.is_weighted or analysis.limit_state.lattice:
        return None
    u, n = np.array([run.u for run in table]), len(table)
    departures = np.append(u.mean(axis=0), ((u**2).mean(axis=0) - 1) / math.sqrt(2))
    if np.abs(departures).max() * math.sqrt(n) > _CHANCE:
        return None
    unknown = sum(run.failed for run in table)
    failures = sum(analysis.limit_state.fails(run.y) for run in table if not run.failed)
    most = failures + unknown
    low = special.betaincinv(failures, n - failures + 1, 0.025) if failures else 0.0
    return float(low), float(special.betaincinv(most + 1, n - most, 0.975) if most < n else 1.0)


def no_wider_than_counting(analysis: Analysis, low: float, high: float) -> tuple[float, float]:
    count, pf = counted(analysis), analysis.estimate.pf
    if count is None or high - low <= count[1] - count[0]:
        return low, high
    return min(max(low, count[0]), pf), max(min(high, count[1]), pf)


def remarks(analysis: Analysis, status: Status, last: Iteration) -> Iterator[str]:
    """While there is a table, and nothing else."""
    if len(table_of(analysis)) < len(analysis.runs):
        return
    if status is Status.CONVERGED:
        yield "The told runs suffice. Each was forecast by a fit that had not seen it."
    if status is not Status.RUNNING or analysis.estimate.pf == 0:
        return
    low, high = last.surrogate_interval
    halvings = math.log2(max((high - low) / analysis.estimate.pf / USUAL_TOLERANCE, 1.0))
    # Each halving of the width takes about a run for each input.
    near = math.ceil(min(halvings, 6) * (analysis.inputs.dimension + 2))
    near, probes = (
        max(near, 4 * (len(analysis.residuals) < 8)),
        unseen_modes.price(analysis, USUAL_DETECTION),
    )
    lacking = [f"about {near} runs near the limit state"] * bool(near)
    count = f"{probes} probe{'s' * (probes > 1)}"
    lacking += [f"{count} for failure modes that they would not have met"] * bool(probes)
    yield f"The told runs do not suffice. They lack {', and '.join(lacking) or 'a few runs'}."
