"""The standard normal space of a set of inputs, and the way from one such space to another."""

from collections.abc import Collection, Iterable, Mapping

import attrs
import numpy as np

from abpce_core import Array, InputError, Inputs, lazy
from abpce_methods.api import Fit, LimitState, Mapped

_FURTHEST = 8.0  # in scores: no run is asked for further out
AT_AN_END = 4.0  # the score that stands for an end of a bounded input, 3e-5 of its range inside


@attrs.frozen(eq=False, slots=False)
class Translation:
    """Takes points of the `source` inputs to the nearest that the `target` inputs allow.

    On the way, some inputs may be `held` at values. Further columns are a run's own errors,
    and stay as they are.
    """

    source: Inputs
    target: Inputs
    held: Mapping[str, float] = {}

    @classmethod
    def at(cls, source: Inputs, target: Inputs, values: Mapping[str, float]) -> "Translation":
        """With inputs held as near to these values as a run of the `target` can go."""
        held = {
            name: target.marginals[name].from_score(np.array([score_of(target, name, value)]))[0]
            for name, value in values.items()
        }
        return cls(source, target, held)

    @lazy
    def back(self) -> "Translation":
        """What was held comes back at its median."""
        return Translation(self.target, self.source, medians(self.source, self.held))

    @lazy
    def _columns(self) -> list[int]:
        return [*map(self.source.names.index, self.target.names)]

    def physical(self, u: Array) -> Array:
        """In the order of the `target` inputs."""
        x = self.source.to_physical(u[:, : self.source.dimension])[:, self._columns]
        x[:, [*map(self.target.names.index, self.held)]] = [*self.held.values()]
        return x

    def __call__(self, u: Array) -> Array:
        errors = u[:, self.source.dimension :]
        return np.hstack([self.target.to_standard(self.physical(u), nearest=True), errors])

    def seen(self, state: LimitState, learned: Array | None = None) -> LimitState:
        """A fit in the space of the `target`, as it is seen from that of the `source`."""

        def mapped(fit: Fit) -> Mapped:
            members = fit.members
            recognised = fit.recognised(
                members=members and (lambda u: members(self(u))),
                repeats=self.back(np.asarray(fit.repeats)) if len(fit.repeats) else (),
                learned=learned,
                checks=None,
                composed=None,
                responses=None,
            )
            return Mapped(fit, self, **recognised)

        runs = state.runs and (self.back(state.runs[0]), state.runs[1])
        fits = map(mapped, state.fits)
        return LimitState(fits, self.source.dimension, state.scales, state.system, runs=runs)


def medians(inputs: Inputs, names: Iterable[str]) -> dict[str, float]:
    x = inputs.to_physical(np.zeros(inputs.dimension))
    return {name: x[inputs.names.index(name)] for name in names}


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


def slopes_of(inputs: Inputs) -> dict[str, Array]:
    """How each random input's normal scores change along u: shape (its points, D)."""
    rows = dict(zip(inputs.marginals, inputs.scores(np.eye(inputs.dimension)).T, strict=True))
    return {
        name: np.array([rows[inputs.names[column]] for column in np.ravel(inputs.columns[name])])
        for name, entry in inputs.stated.items()
        if not isinstance(entry, int | float)
    }


def renewed_columns(inputs: Inputs, names: Collection[str]) -> list[int]:
    """The columns of u that these inputs hang on, and no others do."""
    slopes = slopes_of(inputs)
    for name in (name for name in names if name not in slopes):
        raise InputError.unknown("random input in renewed:", name, slopes)
    columns = np.flatnonzero(sum(slopes[name].any(axis=0) for name in names)).tolist()
    if any(own[:, columns].any() for name, own in slopes.items() if name not in names):
        raise InputError("A renewed input is correlated with one that is drawn once. Renew both.")
    return columns
