"""Where the surrogate is asked: for the structure itself, and for each observation of it.

A history is a standard normal point. Its first columns are those of the limit state. The others are
what was drawn anew for an observation: the renewed inputs, and a run's own error.
"""

from collections.abc import Iterable, Mapping, Sequence

import attrs
import numpy as np

from abpce_core import Array, InputError, Inputs
from abpce_methods.api import Formula, LimitState
from abpce_questions._weighing.observations import Observation, Survived

_FURTHEST = 8.0  # in scores: no run is asked for further out
AT_AN_END = 4.0  # the score that stands for an end of a bounded input, 3e-5 of its range inside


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


@attrs.frozen(eq=False)
class Scene:
    """What stays the same from one fit to the next.

    Attributes
    ----------
    over : str, optional
        The input that a curve runs over.
    renewed : list of int
        Columns of u that are drawn anew in each step, and so for each observation.
    """

    inputs: Inputs
    observations: tuple[Observation, ...] = ()
    over: str | None = None
    renewed: Sequence[int] = ()

    def check(self, formula: Formula | None) -> None:
        for each in self.observations:
            for name, value in each.at.items():
                score_of(self.inputs, name, value)
            responses = self.responses_of(each)
            if responses and formula is None:
                error = InputError.unknown(
                    "input in an observation:", responses[0], self.inputs.stated
                )
                raise InputError(f"{error} To observe a response, give the study a limit_state.")
            takes_the_level = self.needs_the_model(each) or self.over in getattr(each, "names", ())
            if self.over and takes_the_level and self.over not in each.at:
                raise InputError(f"Say at which {self.over} this was observed: {each}")

    def responses_of(self, observation: Observation) -> list[str]:
        names = () if isinstance(observation, Survived) else observation.names
        return [name for name in names if name not in self.inputs.stated]

    def needs_the_model(self, observation: Observation) -> bool:
        return isinstance(observation, Survived) or bool(self.responses_of(observation))

    @property
    def level_column(self) -> int:
        return self.inputs.coordinates.index(self.over)


@attrs.frozen(eq=False)
class Histories:
    """The scene on one fit."""

    scene: Scene
    limit_state: LimitState

    @property
    def anew(self) -> list[int]:
        noise = range(self.scene.inputs.dimension, self.limit_state.dimension)
        return [*self.scene.renewed, *noise]

    @property
    def dimension(self) -> int:
        return self.limit_state.dimension + len(self.anew) * len(self.scene.observations)

    def point(self, z: Array, levels: Array | None) -> Array:
        """That of the structure itself, at these scores of the level."""
        u = z[:, : self.limit_state.dimension].copy()
        if levels is not None:
            u[:, self.scene.level_column] = levels
        return u

    def observed_point(self, z: Array, number: int) -> Array:
        inputs, at = self.scene.inputs, self.scene.observations[number].at
        u, start = self.point(z, None), self.limit_state.dimension + number * len(self.anew)
        u[:, self.anew] = z[:, start : start + len(self.anew)]
        is_free = dict(zip(inputs.marginals, inputs.independent, strict=True))
        for name in (name for name in at if is_free[name] or name == self.scene.over):
            u[:, inputs.coordinates.index(name)] = score_of(inputs, name, at[name])
        if tied := [name for name in at if not is_free[name] and name != self.scene.over]:
            x = inputs.to_physical(u[:, : inputs.dimension])
            x[:, [inputs.names.index(name) for name in tied]] = [at[name] for name in tied]
            u[:, : inputs.dimension] = inputs.to_standard(x, nearest=True)
        return u

    def log_likelihood(self, z: Array, number: int, with_replicates: bool = False) -> Array:
        """Of a measurement or a `Likelihood`: shape (n, 1), or (n, 1 + B) if it needs the model."""
        observation, inputs = self.scene.observations[number], self.scene.inputs
        assert not isinstance(observation, Survived)
        u = np.ascontiguousarray(self.observed_point(z, number)[:, : inputs.dimension])
        named: dict[str, Array] = {}
        if responses := self.scene.responses_of(observation):
            if (learned := self.limit_state.fits[0].responses) is None:
                return np.zeros((len(z), 1))  # the fit rests on signs so far
            named = {n: v for n, v in learned(u, with_replicates).items() if n in responses}
        count = max((values.shape[-1] for values in named.values()), default=1)
        x = np.repeat(inputs.to_physical(u), count, axis=0).T
        flat: Mapping[str, Array] = {
            name: named[name].reshape(*named[name].shape[:-2], -1)
            if name in named
            else x[inputs.columns[name]]
            for name in observation.names
        }
        return observation.log_likelihood(flat).reshape(len(z), count)
