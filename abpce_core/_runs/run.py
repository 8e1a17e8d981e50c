"""One run of the model, and what is read off a sequence of them."""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from abpce_core._support import Array

_SHORTEST_STREAK = 8
_BAD_LUCK = 1e-5  # a streak less likely than this, at the earlier rate of failures, is no accident


@attrs.frozen
class Run:
    """One point that was asked for or told."""

    id: int
    x: tuple[float, ...]
    y: tuple[float, ...] = ()  # one value for each output; empty while pending
    reason: str = ""  # why it failed, if that was told
    predicted: tuple[float, ...] = ()  # by the ensemble when it was asked for, if there was one
    spread: tuple[float, ...] = ()
    probe: bool = False
    u: tuple[float, ...] = attrs.field(default=(), repr=False)
    key: str = attrs.field(default="", eq=False)  # for an asked point, a name no other study uses
    # What the solver gave, in its own units, and the fingerprint of the model that gave it.
    outputs: Mapping[str, float] = attrs.field(factory=dict, eq=False, repr=False)
    model: Mapping[str, str] = attrs.field(factory=dict, eq=False, repr=False)
    # For a study with a `limit_state`: each response, as a number or as a row of parts.
    responses: Mapping[str, Array] = attrs.field(factory=dict, eq=False, repr=False)
    # With named limit states: `predicted` and `spread` of each.
    forecasts: Mapping[str, Sequence[Sequence[float]]] = attrs.field(
        factory=dict, eq=False, repr=False
    )
    # For a model that draws random numbers.
    seed: int = attrs.field(default=1, eq=False, repr=False)

    @property
    def pending(self) -> bool:
        return not self.y

    @property
    def failed(self) -> bool:
        """Whether the run says nothing. That is not a failure of the structure."""
        return any(map(math.isnan, self.y))

    @property
    def collapsed(self) -> bool:
        """Whether every output failed by an unknown amount."""
        return bool(self.y) and all(g == -math.inf for g in self.y)


def points_of(runs: Sequence[Run], dimension: int) -> Array:
    """The runs' standard normal points, shape (N, dimension)."""
    return np.array([run.u for run in runs]).reshape(-1, dimension)


def values_of(runs: Sequence[Run], width: int) -> Array:
    """The told runs' values, shape (N, width). A lone infinity stands for every output."""
    return np.array([run.y * (width // len(run.y)) for run in runs]).reshape(-1, width)


def allowed(budget: int, runs: Sequence[Run]) -> int:
    """The number of runs at which the budget is spent. Those that were told unasked are free."""
    return budget + sum(not run.key for run in runs)


def failing_streak(told: Sequence[Run]) -> int:
    """How many of the latest runs failed in a row, if more than bad luck explains; else 0."""
    streak = len(list(itertools.takewhile(lambda run: run.failed, reversed(told))))
    earlier = told[: len(told) - streak]
    rate = sum(run.failed for run in earlier) / max(len(earlier), 1)
    return streak if streak >= _SHORTEST_STREAK and rate**streak < _BAD_LUCK else 0
