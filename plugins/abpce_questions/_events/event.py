"""What is asked: which inputs, through which limit state, under which weight."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Inputs, Run
from abpce_methods.api import Formula
from abpce_questions._events.observations import Observation, Survived

Threshold = float | tuple[float, ...]  # for all outputs, or one for each

_FURTHEST = 8.0  # in scores: no run is asked for further out
AT_AN_END = 4.0  # the score that stands for an end of a bounded input, 3e-5 of its range inside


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
    limit_states: tuple[str | int, ...] = ()
    required_beta: float | None = None

    @property
    def is_weighted(self) -> bool:
        return bool(self.given or self.question)

    @property
    def level_column(self) -> int:
        return self.inputs.coordinates.index(self.over)

    def responses_of(self, observation: Observation) -> list[str]:
        names = () if isinstance(observation, Survived) else observation.names
        return [name for name in names if name not in self.inputs.stated]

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
            takes_the_level = self.needs_the_model(each) or self.over in getattr(each, "names", ())
            if self.over and takes_the_level and self.over not in each.at:
                raise InputError(f"Say at which {self.over} this was observed: {each}")


def lowered(values: Sequence[float], threshold: Threshold) -> tuple[float, ...]:
    if isinstance(threshold, tuple) and len(values) not in (1, len(threshold)):
        count = len(values)
        raise InputError(f"The level {threshold} must have a number for each of {count} outputs.")
    shifts: Array = np.atleast_1d(threshold)[: len(values)]
    return tuple((np.array(values) - shifts).tolist())


def against(threshold: Threshold, runs: Iterable[Run]) -> tuple[Run, ...]:
    """The runs as if the limit were there. A collapse stays one."""
    return tuple(
        attrs.evolve(
            run,
            y=lowered(run.y, threshold),
            predicted=run.predicted and lowered(run.predicted, threshold),
        )
        for run in runs
    )


def renewed_columns(inputs: Inputs, names: Iterable[str]) -> list[int]:
    """The columns of u that these inputs hang on, and no others do."""
    own = set[str]()
    for name in names:
        if name not in inputs.stated or isinstance(inputs.stated[name], int | float):
            random = [n for n, entry in inputs.stated.items() if not isinstance(entry, int | float)]
            raise InputError.unknown("random input in renewed:", name, random)
        own |= {inputs.names[n] for n in np.atleast_1d(inputs.columns[name])}
    moves = inputs.scores(np.eye(inputs.dimension)) != 0
    is_own = np.array([name in own for name in inputs.marginals])
    columns = moves[:, is_own].any(axis=1)
    if moves[columns][:, ~is_own].any():
        raise InputError("A renewed input is correlated with one that is drawn once. Renew both.")
    return [int(column) for column in np.flatnonzero(columns)]


def score_of(inputs: Inputs, name: str, value: float) -> float:
    """The normal score of a value that an input is set to."""
    if name not in inputs.names:
        raise InputError.unknown("input in an observation:", name, inputs.names)
    if name not in inputs.marginals:
        raise InputError(f"{name!r} is a constant, so no run varies it. Give it a distribution.")
    marginal = inputs.marginals[name]
    lower, upper = marginal.support
    with np.errstate(all="ignore"):
        score = float(marginal.to_score(np.clip([value], lower, upper))[0])
    if value in (lower, upper) and np.isfinite([lower, upper]).all():
        return float(np.clip(score, -AT_AN_END, AT_AN_END))
    if not (lower <= value <= upper and abs(score) < _FURTHEST):
        raise InputError(
            f"{name!r} is never near {value:g}, so no run can go there. Widen its distribution."
        )
    return score
