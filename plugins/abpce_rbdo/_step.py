"""The best design for given margins, by SLSQP."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from abpce_core import Array
from abpce_rbdo._margins import Margins
from abpce_rbdo._objective import Objective, slopes_of

MET = 5e-3  # the slack allowed in a margin


class Step:
    """One optimisation within a box.

    Its points `v` take the box as a unit cube, and its functions are scaled to a slope of 1 at the
    start.
    """

    def __init__(
        self, objective: Objective, margins: Margins, offsets: Array, box: Array, start: Array
    ) -> None:
        self._objective, self._margins, self._offsets = objective, margins, offsets[margins.columns]
        self._low, self._width = box[0], box[1] - box[0]
        self._start = (start - self._low) / self._width
        self._scales = np.linalg.norm(margins.gradients(start) * self._width, axis=1)
        self._scales += 1e-9 * np.abs(margins(start)) + 1e-300
        self._first_cost = objective.cost(start)
        self._cost_scale = (
            float(np.linalg.norm(slopes_of(objective.cost, start) * self._width)) or 1.0
        )

    def best(self) -> Array:
        """The cheapest design that meets the targets or, if none is found, the safest."""
        end = self._cheapest(self._start)
        if self._misses(end) == (0, MET):
            return self._design(end)
        ends = [self._start, end, self._safest(min(self._start, end, key=self._misses))]
        if self._misses(ends[-1]) == (0, MET):
            ends.append(self._cheapest(ends[-1]))
        return self._design(min(ends, key=lambda v: (*self._misses(v), self._cost(v)[0])))

    def _design(self, v: Array) -> Array:
        inside = np.clip(np.nan_to_num(v[: len(self._low)]), 0, 1)
        return self._low + self._width * inside

    def _spare(self, v: Array) -> Array:
        return self._margins(self._design(v)) + self._offsets

    def _misses(self, v: Array) -> tuple[float, float]:
        return self._objective.breach(self._design(v)), max(-float(self._spare(v).min()), MET)

    def _cost(self, v: Array) -> tuple[float, Array]:
        cost, design = self._objective.cost, self._design(v)
        slopes = slopes_of(cost, design)[0] * self._width
        return (cost(design) - self._first_cost) / self._cost_scale, slopes / self._cost_scale

    def _room(self, v: Array) -> Array:
        return np.append(self._spare(v) / self._scales, self._objective.slack(self._design(v)))

    def _room_slopes(self, v: Array) -> Array:
        reliable = self._margins.gradients(self._design(v)) / self._scales[:, None]
        sides = slopes_of(self._objective.slack, self._design(v))
        return np.vstack([reliable, sides]) * self._width

    def _cheapest(self, v: Array) -> Array:
        return _slsqp(self._cost, self._room, self._room_slopes, v, [(0, 1)] * len(v))

    def _safest(self, v: Array) -> Array:
        """A last variable lifts all margins alike, and is made as small as it can be."""
        unit, sides = self._scales[self._spare(v).argmin()], self._objective.slack(self._design(v))
        lift, last = np.append(unit / self._scales, 0 * sides), np.eye(len(v) + 1)[-1]
        return _slsqp(
            lambda w: (w[-1], last),
            lambda w: self._room(w) + lift * w[-1],
            lambda w: np.column_stack([self._room_slopes(w), lift]),
            np.append(v, self._misses(v)[1] / unit),
            [(0, 1)] * len(v) + [(-1e-4, np.inf)],
        )[:-1]


def _slsqp(
    objective: Callable[[Array], tuple[float, Array]],
    room: Callable[[Array], Array],
    room_slopes: Callable[[Array], Array],
    start: Array,
    box: list[tuple[float, float]],
) -> Array:
    found = optimize.minimize(
        objective,
        start,
        jac=True,
        method="SLSQP",
        bounds=box,
        constraints=[{"type": "ineq", "fun": room, "jac": room_slopes}],
        options={"maxiter": 15 + len(start), "ftol": 1e-7},
    )
    return np.clip(np.nan_to_num(found.x), *np.transpose(box))
