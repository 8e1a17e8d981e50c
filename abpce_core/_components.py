"""The five kinds of component, and the records that pass between them.

Everything here is in independent standard normal space, with D random inputs.
"""

from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from abpce_core._draws import Draws
from abpce_core._ensemble import Ensemble, LimitState
from abpce_core._inputs import Inputs
from abpce_core._result import Iteration
from abpce_core._values import Array


@attrs.frozen(eq=False)
class Design:
    """The successful runs, with one of their output columns."""

    inputs: Inputs
    u: Array  # (N, D)
    y: Array  # (N,)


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


@attrs.frozen
class Check:
    """A told value beside what the ensemble predicted when the point was asked for."""

    observed: float  # NaN for a failed run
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


class Sampler(Protocol):
    """Makes the initial design. An optional attribute `size` says how large it is."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        """n points, shape (n, dimension)."""


class Surrogate(Protocol):
    """Fits an ensemble to one output."""

    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        """An immutable ensemble. The design has at least three runs."""


class Estimator(Protocol):
    """Integrates the failure domain of a fitted limit state."""

    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        """Pf of the best prediction and of each replicate, with at least one candidate."""


class LearningFunction(Protocol):
    """Ranks the candidates.

    An optional ``select(search, k)`` returns the indices of k of them. Without it a batch is
    the best candidates that lie apart from each other and from the pending points.
    """

    def score(self, search: Search) -> Array:
        """The worth of a run at each candidate, shape (n,). Higher is better."""


class StoppingCriterion(Protocol):
    """Says when the estimate is good enough.

    An optional ``probe(search)`` returns the points, shape (k, D), that must still be run before
    a stop is believed. The study has converged once it returns none.
    """

    def is_met(self, history: Sequence[Iteration]) -> bool:
        """The verdict on the iterations so far, the current one last."""


# Each kind with the method that makes an object one.
KINDS = {
    "sampler": "sample",
    "surrogate": "fit",
    "estimator": "estimate",
    "learning": "score",
    "stopping": "is_met",
}


@attrs.frozen
class Method:
    """One component of each kind."""

    initial: Sampler
    surrogate: Surrogate
    estimator: Estimator
    learning: LearningFunction
    stopping: StoppingCriterion
