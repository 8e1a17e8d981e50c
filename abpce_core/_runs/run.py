"""One run of the model, and what is read off a sequence of them."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core._support import Array, data_frame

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

    @property
    def pending(self) -> bool:
        return not self.y

    @property
    def failed(self) -> bool:
        return any(map(math.isnan, self.y))


def points_of(runs: Sequence[Run], dimension: int) -> Array:
    """The runs' standard normal points, shape (N, dimension)."""
    return np.array([run.u for run in runs]).reshape(-1, dimension)


def failing_streak(told: Sequence[Run]) -> int:
    """How many of the latest runs failed in a row, if more than bad luck explains; else 0."""
    streak = len(list(itertools.takewhile(lambda run: run.failed, reversed(told))))
    earlier = told[: len(told) - streak]
    rate = sum(run.failed for run in earlier) / max(len(earlier), 1)
    return streak if streak >= _SHORTEST_STREAK and rate**streak < _BAD_LUCK else 0


def runs_frame(runs: Sequence[Run], names: Sequence[str]) -> Any:
    """A DataFrame of the runs. Columns of our own give way to inputs of the same name."""
    width = max((len(run.y) for run in runs), default=1)
    outputs = ["g"] if width <= 1 else [f"g{column + 1}" for column in range(width)]
    own = [*outputs, "state", "probe", "reason"]
    while set(own) & set(names):
        own = [f"{label}_" if label in names else label for label in own]
    rows = []
    for run in runs:
        values = run.y if len(run.y) == len(outputs) else [math.nan] * len(outputs)
        state = "pending" if run.pending else "failed" if run.failed else "told"
        rows.append([*run.x, *values, state, run.probe, run.reason])
    frame = data_frame(rows, [*names, *own])
    return frame.set_axis([run.id for run in runs]).rename_axis("id")
