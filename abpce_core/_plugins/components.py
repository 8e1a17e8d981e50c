"""The five kinds of component. They work in independent standard normal space."""

from collections.abc import Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from abpce_core._draws import Draws, Pool
from abpce_core._fits import Ensemble, LimitState
from abpce_core._inputs import Inputs
from abpce_core._plugins.records import Estimate, Iteration, Search, TrainingData
from abpce_core._runs import Reading
from abpce_core._support import Array, whole

# Runs of an initial design. A plane needs one for each input, but of very many inputs few matter.
_FEWEST_INITIAL, _MOST_INITIAL, _SPARE = 12, 40, 4


class Sampler(Protocol):
    """Makes the initial design. An optional attribute `size` says how large it is."""

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        """n points, shape (n, dimension)."""


class Surrogate(Protocol):
    """Fits an ensemble to one output."""

    def fit(self, data: TrainingData, rng: np.random.Generator, /) -> Ensemble:
        """An immutable ensemble. The data have at least three runs."""


class Estimator(Protocol):
    """Integrates the failure domain of a fitted limit state."""

    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        """Pf of the best prediction and of each replicate, with at least one candidate."""


class LearningFunction(Protocol):
    """Ranks the candidates.

    An optional ``select(search, k)`` returns the indices of k of them. Without it a batch is
    the best candidates that lie apart from each other and from the pending points.
    An optional ``propose(state, pending, k)`` returns a `Proposal` of points of its own.
    """

    def score(self, search: Search) -> Array:
        """The worth of a run at each candidate, shape (n,). Higher is better."""


class StoppingCriterion(Protocol):
    """Says when the estimate is good enough."""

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
PARTS = "initial", "surrogate", "estimator", "learning", "stopping"  # of a method, by kind


@attrs.frozen
class Method:
    """One component of each kind, and the class of `State` that puts them to work."""

    initial: Sampler
    surrogate: Surrogate
    estimator: Estimator
    learning: LearningFunction
    stopping: StoppingCriterion
    state: Any = None


@attrs.frozen(eq=False)
class Goal:
    """What stays the same from one iteration of a search to the next."""

    inputs: Inputs
    method: Method
    budget: int
    seed: int
    system: object = None
    reading: Reading | None = None
    pools: dict[tuple[int, ...], Pool] = attrs.field(factory=dict, kw_only=True)
    kept: dict[str, Any] = attrs.field(factory=dict, kw_only=True)  # whatever is dear to work out

    @property
    def initial_size(self) -> int:
        size = getattr(self.method.initial, "size", None)
        if size is None:
            dimension = (self.reading or self.inputs).dimension
            return min(max(_FEWEST_INITIAL, dimension + _SPARE), _MOST_INITIAL)
        return whole(size, "The initial size", 3)
