"""The records that pass between components.

Everything here is in independent standard normal space, with D random inputs.
"""

import enum
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core._draws import stream
from abpce_core._fits import LimitState
from abpce_core._inputs import Inputs
from abpce_core._runs import Run, points_of
from abpce_core._support import Array, data_frame


@attrs.frozen(eq=False)
class Design:
    """The runs that did not fail, with one of their output columns."""

    inputs: Inputs
    u: Array  # (N, D)
    y: Array  # (N,)
    runs: tuple[Run, ...] = ()  # an interpreter gets them, to tell probes and to read responses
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
    # Finite numbers to start the next few estimates from. The store keeps them, so keep them few.
    memory: Array | None = attrs.field(default=None, kw_only=True)


@attrs.frozen
class Check:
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
    checks: tuple[Check, ...]  # oldest first
    rng: np.random.Generator
    runs: tuple[Run, ...] = ()  # those at the points `told`


class Status(enum.StrEnum):
    """Where a study stands. Only `converged` vouches for the estimate."""

    RUNNING = "running"
    CONVERGED = "converged"
    BUDGET_EXHAUSTED = "budget_exhausted"
    NO_FAILURE_FOUND = "no_failure_found"
    SOLVER_FAILING = "solver_failing"


def _pair(values: tuple[float, float]) -> tuple[float, float]:
    return float(values[0]), float(values[1])


@attrs.frozen
class Iteration:
    """The estimate after one fit on new data. The fields are as in `Result`."""

    n_evaluations: int
    n_failed: int
    pf: float
    cov: float
    bounds: tuple[float, float] = attrs.field(converter=_pair)
    surrogate_interval: tuple[float, float] = attrs.field(converter=_pair)  # without sampling error
    interval: tuple[float, float] = attrs.field(converter=_pair)
    notes: Mapping[str, Any] = attrs.field(factory=dict, eq=False, repr=False)  # the judge's

    @property
    def beta(self) -> float:
        return -float(special.ndtri(self.pf))


def history_frame(history: Sequence[Iteration]) -> Any:
    ends = ["interval_low", "interval_high", "bounds_low", "bounds_high"]
    rows = [
        (
            step.n_evaluations,
            step.n_failed,
            step.pf,
            step.beta,
            step.cov,
            *step.interval,
            *step.bounds,
        )
        for step in history
    ]
    return data_frame(rows, ["n_evaluations", "n_failed", "pf", "beta", "cov", *ends])


@attrs.frozen(eq=False)
class Evidence:
    """One fit with its estimate, and the runs that it rests on."""

    inputs: Inputs
    runs: tuple[Run, ...]  # all that were told, failed ones included
    limit_state: LimitState
    estimate: Estimate
    replicates: Array  # (n, B) at the estimate's candidates
    checks: tuple[Check, ...]  # oldest first
    _seed: int = 0
    confirmed: bool = False  # true for the estimate that a converged study reports
    _reread: Callable[[Sequence[Run]], "Evidence"] | None = None

    def reread(self, runs: Sequence[Run]) -> "Evidence":
        """The evidence there would be had these runs been told instead."""
        return self._reread(tuple(runs)) if self._reread else self

    @property
    def told(self) -> Array:
        """The runs' points, shape (N, D)."""
        return points_of(self.runs, self.inputs.dimension)

    def rng(self, purpose: str) -> np.random.Generator:
        """A stream that depends on nothing but the seed, the purpose and the runs fitted."""
        return stream(self._seed, purpose, sum(not run.failed for run in self.runs))


@attrs.frozen(eq=False)
class Standing:
    """Where a study stands."""

    status: Status
    runs: tuple[Run, ...]  # all that were told
    budget: int
    evidence: Evidence | None  # None until the initial design is in
    history: tuple[Iteration, ...]  # the current one last
