"""What the searches for a design and for one design's beta share."""

import abc
from collections.abc import Sequence
from typing import Any, TypeVar

from abpce_core import Array, Proposal, State
from abpce_rbdo._surrogates import DesignGoal, Surrogates
from abpce_rbdo._verification import Verification

_Result = TypeVar("_Result")


class _Repeats:
    """A run that tells noise from a shape."""

    def propose(self, state: "SpanSearch[Any]", pending: Array, k: int) -> Proposal:
        return Proposal(state.verification.surrogates.repeats(pending), repeats=True)


_REPEATS = _Repeats()


class SpanSearch(State[_Result]):
    """A search in the span of all designs, whose runs serve the design that is in hand."""

    goal: DesignGoal

    @property
    @abc.abstractmethod
    def verification(self) -> Verification:
        """Of the design in hand."""

    def space_filling(self, k: int, known: Array) -> Array:
        return Surrogates(self.goal, self.runs).space_filling(k, known)

    @property
    def learning_functions(self) -> Sequence[object]:
        return [_REPEATS]

    def best_candidates(self, k: int, pending: Array) -> Array:
        return self.verification.best_candidates(k, pending)

    def notes(self, u: Array) -> list[dict[str, Any]]:
        return self.verification.surrogates.forecasts(u) if len(u) else []
