"""The kinds of component. They work in independent standard normal space."""

from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np

from abpce_core._draws import Draws
from abpce_core._errors import InputError
from abpce_core._fits import Ensemble, LimitState
from abpce_core._plugins.records import (
    Design,
    Estimate,
    Evidence,
    Iteration,
    Search,
    Standing,
    Status,
)
from abpce_core._support import Array

Interval = tuple[float, float]


class Sampler(Protocol):
    """Makes the initial design. An optional attribute `size` says how large it is."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        """n points, shape (n, dimension)."""


class Surrogate(Protocol):
    """Fits an ensemble to one output."""

    def fit(self, design: Design, rng: np.random.Generator) -> Ensemble:
        """An immutable ensemble. The design has at least three runs."""


class Interpreter(Protocol):
    """Fits a surrogate, which knows only numbers, to all that the runs say."""

    def fit(self, surrogate: Surrogate, design: Design, rng: np.random.Generator) -> Ensemble:
        """Here `design.y` may hold -inf and +inf: failed, or safe, by an unknown amount."""


@attrs.frozen
class NumbersOnly:
    """What the core does without an interpreter."""

    def fit(self, surrogate: Surrogate, design: Design, rng: np.random.Generator) -> Ensemble:
        if np.isinf(design.y).any():
            raise InputError("A run was told as infinite, and no interpreter is installed.")
        return surrogate.fit(design, rng)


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
    a stop is believed. The study has converged once it returns none. With a true
    `allows_repeats`, the same holds for the judge's ``repeats``.
    """

    def is_met(self, history: Sequence[Iteration]) -> bool:
        """The verdict on the iterations so far, the current one last."""


class Judge(Protocol):
    """Says how far a fit can be trusted.

    An optional ``findings(evidence)`` returns a mapping with further fields of the `Result`, such
    as `design_points` and `importance`. An optional ``follow_up(standing, pending)`` returns
    points, shape (k, D), to run before any others. ``repeats(standing, pending)`` does the same
    for points so close to runs that they test no forecast. An optional ``notes(evidence)`` returns
    JSON data, which stopping criteria find in the iteration's `notes`.
    """

    def intervals(self, evidence: Evidence) -> tuple[Interval, Interval]:
        """For Pf: the surrogate's part, which stopping criteria watch, and the whole interval."""

    def status(self, standing: Standing) -> Status:
        """The status to report. `standing.status` is that of the stopping criterion and budget."""

    def advice(self, standing: Standing) -> str:
        """The result's message. Here `standing.status` is the one that is reported."""


@attrs.frozen
class PaperBounds:
    """What the core does without a judge: the extremes of the replicates (section 2.3.3)."""

    def intervals(self, evidence: Evidence) -> tuple[Interval, Interval]:
        estimate = evidence.estimate
        ends = [estimate.pf, *estimate.replicate_pf]
        return (min(ends), max(ends)), (min(ends), max(ends))

    def status(self, standing: Standing) -> Status:
        return standing.status

    def advice(self, standing: Standing) -> str:
        return "No judge is installed, so the interval is only the range of the replicates."


# Each kind with the methods that make an object one.
KINDS = {
    "sampler": ("sample",),
    "surrogate": ("fit",),
    "interpreter": ("fit",),
    "estimator": ("estimate",),
    "learning": ("score",),
    "stopping": ("is_met",),
    "judge": ("intervals", "status", "advice"),
    "question": ("answer",),
}


@attrs.frozen
class Method:
    """One component of each kind. A preset may leave out those that have a default."""

    initial: Sampler
    surrogate: Surrogate
    estimator: Estimator
    learning: LearningFunction
    stopping: StoppingCriterion
    judge: Judge = PaperBounds()
    interpreter: Interpreter = NumbersOnly()
