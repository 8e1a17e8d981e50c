"""What is asked: which inputs, through which limit state, under which weight."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError, Inputs, Run
from abpce_methods.api import Formula
from abpce_questions._arguments import Threshold
from abpce_questions._events.observations import Observation, Survived
from abpce_questions._events.spaces import renewed_columns, score_of

Names = tuple[str | int, ...]


@attrs.frozen(eq=False)
class Event:
    """g <= threshold, for these inputs and given these observations.

    For replicate b, Pf = E[1{g_b <= threshold} w_b] / E[w_b], where w is the likelihood.

    Attributes
    ----------
    over : str, optional
        The input that a curve runs over.
    renewed : tuple of str
        The inputs that are drawn anew in each step, and so for each observation.
    question : function, optional
        For a curve, which of its probabilities: a function of an `Updating`.
    limit_states : tuple
        The names of those that make up its g, in series; by default it has the study's own.
    """

    inputs: Inputs
    threshold: Threshold = 0.0
    given: tuple[Observation, ...] = ()
    over: str | None = None
    renewed: tuple[str, ...] = ()
    question: Callable[[Any], Any] | None = None
    limit_states: Names = ()
    required_beta: float | None = None

    @property
    def is_weighted(self) -> bool:
        return bool(self.given or self.question)

    @property
    def level_column(self) -> int:
        return self.inputs.coordinates.index(self.over)

    def responses_of(self, observation: Observation) -> list[str]:
        return [name for name in observation.names if name not in self.inputs.stated]

    @property
    def responses(self) -> tuple[str, ...]:
        """All that are observed."""
        return tuple({name: 0 for each in self.given for name in self.responses_of(each)})

    def needs_the_model(self, observation: Observation) -> bool:
        return isinstance(observation, Survived) or bool(self.responses_of(observation))

    def check(self, formula: Formula | None) -> None:
        """Whether a study of these inputs can learn what was observed."""
        renewed_columns(self.inputs, self.renewed)
        if self.responses and formula is None:
            kind = "input in an observation:"
            error = InputError.unknown(kind, self.responses[0], self.inputs.stated)
            raise InputError(f"{error} To observe a response, give the study a limit_state.")
        for each in self.given:
            for name, value in each.at.items():
                score_of(self.inputs, name, value)
            takes_the_level = self.needs_the_model(each) or self.over in each.names
            if self.over and takes_the_level and self.over not in each.at:
                raise InputError(f"Say at which {self.over} this was observed: {each}")


def lowered(values: Sequence[float], threshold: Threshold) -> tuple[float, ...]:
    if isinstance(threshold, tuple) and len(values) not in (0, 1, len(threshold)):
        count = len(values)
        raise InputError(f"The level {threshold} must have a number for each of {count} outputs.")
    return tuple(np.subtract(values, np.atleast_1d(threshold)[: len(values)]).tolist())


def against(threshold: Threshold, runs: Iterable[Run]) -> tuple[Run, ...]:
    """The runs as if the limit were there. A collapse stays one."""
    return tuple(
        attrs.evolve(run, y=lowered(run.y, threshold), predicted=lowered(run.predicted, threshold))
        for run in runs
    )


def unforecast(run: Run) -> Run:
    """So that it counts as no test of the fit."""
    return attrs.evolve(run, predicted=(), spread=())
