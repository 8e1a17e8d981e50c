"""The records that pass between components.

Everything here is in independent standard normal space, with D random inputs.
"""

import enum
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core._fits import LimitState
from abpce_core._inputs import Inputs
from abpce_core._runs import Run
from abpce_core._support import Array

Interval = tuple[float, float]


@attrs.frozen(eq=False)
class TrainingData:
    """The runs that did not fail, with one of their output columns."""

    inputs: Inputs
    u: Array  # (N, D)
    y: Array  # (N,)
    runs: tuple[Run, ...] = ()  # themselves, for a surrogate that wraps another
    noisy: bool = False  # whether the values have an error, so that a fit should not follow them
    step: float = 0.0  # of their rounding, if that is the whole error
    deviations: Array | float = 1.0  # of u in one structure; less where u spans many designs


@attrs.frozen(eq=False)
class Estimate:
    """Failure probabilities on the surrogate, and where the next run could go."""

    pf: float  # of the best prediction
    replicate_pf: Array  # (B,) on the same random numbers
    cov: float  # sampling coefficient of variation of pf; infinite when pf is 0
    candidates: Array  # (n, D) on the margin, or else as near to failure as was found
    weights: Array  # (n,) the probability that each candidate stands for
    failures: Array | None = None  # (m, D) equally likely failing points, for the diagnosis
    resolution: float = 0.0  # a probability that the sample could have missed
    # Where more than the fit at a candidate decides failure, as a run's own error does:
    values: Array | None = None  # (n, 1 + B) g by the best prediction, and then by each replicate
    is_weighted: bool = False  # whether pf is another probability than that under the inputs
    # 95 % intervals for Pf, with and without sampling error; by default the replicates' range.
    interval: Interval | None = None
    surrogate_interval: Interval | None = None
    notes: Mapping[str, Any] = attrs.field(factory=dict)  # JSON data for the stopping criterion


@attrs.frozen(eq=False)
class Proposal:
    """Points that a learning function wants run before the best candidates, the best first."""

    u: Array  # (k, D)
    required: bool = False  # whether the study must go on, even if its criterion is met
    repeats: bool = False  # whether they lie at or beside told runs, on purpose
    note: Mapping[str, Any] = attrs.field(factory=dict)  # JSON data to keep with each


@attrs.frozen
class Residual:
    """A told value beside what the ensemble predicted when the point was asked for."""

    observed: float  # NaN for a failed run; infinite if only its sign can be compared
    predicted: float
    spread: float  # root-mean-square distance of the replicates from the prediction
    probe: bool


@attrs.frozen(eq=False)
class Search:
    """What is known when the next points are chosen."""

    limit_state: LimitState
    pf: float
    candidates: Array  # (n, D) none of them already run or pending
    weights: Array  # (n,)
    best: Array  # (n,) the best prediction at the candidates
    replicates: Array  # (n, B)
    told: Array  # (N, D) failed runs included
    pending: Array  # (P, D)
    checks: tuple[Residual, ...]  # oldest first
    rng: np.random.Generator
    runs: tuple[Run, ...] = ()  # those at the points `told`


class Status(enum.StrEnum):
    """Where a study stands. Only `converged` vouches for the estimate."""

    RUNNING = "running"
    CONVERGED = "converged"
    BUDGET_EXHAUSTED = "budget_exhausted"
    NO_FAILURE_FOUND = "no_failure_found"
    SOLVER_FAILING = "solver_failing"


def _pair(values: Interval) -> Interval:
    return float(values[0]), float(values[1])


@attrs.frozen
class Iteration:
    """The estimate after one fit on new data. The fields are as in `Result`."""

    n_evaluations: int
    n_failed: int
    pf: float
    cov: float
    bounds: Interval = attrs.field(converter=_pair)
    surrogate_interval: Interval = attrs.field(converter=_pair)  # without sampling error
    interval: Interval = attrs.field(converter=_pair)
    notes: Mapping[str, Any] = attrs.field(factory=dict, eq=False, repr=False)

    @classmethod
    def of(cls, runs: Sequence[Run], estimate: Estimate) -> "Iteration":
        pf, bounds = float(estimate.pf), (estimate.replicate_pf.min(), estimate.replicate_pf.max())
        own = estimate.surrogate_interval or (min(pf, bounds[0]), max(pf, bounds[1]))
        counts, cov = (len(runs), sum(run.failed for run in runs)), float(estimate.cov)
        return cls(*counts, pf, cov, bounds, own, estimate.interval or own, estimate.notes)

    @property
    def beta(self) -> float:
        return -float(special.ndtri(self.pf))
