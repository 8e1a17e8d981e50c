"""The best values of the variables with ranges, for given margins, by SLSQP."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from abpce_core import Array
from abpce_rbdo._margins import MET, Margins, Rank
from abpce_rbdo._space import slopes_of


def best_within_ranges(margins: Margins, start: Array) -> Array:
    """The cheapest design that meets the targets or, if none is found, the safest.

    The points `v` take the trust region as a unit cube, and the functions are scaled to a slope of
    1 at the start.
    """
    space, (low, high) = margins.surrogates.space, margins.surrogates.near.box
    if space.is_listed.all():
        return start
    width, first_cost, cube = high - low, space.cost(start), [(0.0, 1.0)] * len(start)
    cost_scale = np.linalg.norm(slopes_of(space.costs, start) * width) or 1.0
    scales = np.linalg.norm(margins.gradients(start) * width, axis=1)
    scales += 1e-9 * np.abs(margins.raw(start[None])[0]) + 1e-300

    def design(v: Array) -> Array:
        return low + width * np.nan_to_num(v[: len(low)]).clip(0, 1)

    def rank(v: Array) -> Rank:
        return margins.ranks(design(v)[None])[0]

    def cost(v: Array) -> tuple[Any, Array]:
        slopes = slopes_of(space.costs, design(v)) * width
        return (space.cost(design(v)) - first_cost) / cost_scale, slopes / cost_scale

    def room(v: Array) -> Array:
        return np.append(margins(design(v)) / scales, space.relative_slack(design(v)[None]))

    def room_slopes(v: Array) -> Array:
        reliable = margins.gradients(design(v)) / scales[:, None]
        return np.vstack([reliable, slopes_of(space.relative_slack, design(v))]) * width

    def safest(v: Array) -> Array:
        """A last variable lifts all margins alike, and is made as small as it can be."""
        unit, last = scales[margins(design(v)).argmin()], np.eye(len(v) + 1)[-1]
        lift = np.append(unit / scales, 0 * space.slack(start[None]))
        return _slsqp(
            lambda w: (w[-1], last),
            lambda w: room(w) + lift * w[-1],
            lambda w: np.column_stack([room_slopes(w), lift]),
            np.append(v, max(rank(v)[1], MET) / unit),
            [*cube, (-1e-4, np.inf)],
        )[:-1]

    first = (start - low) / width
    best = _slsqp(cost, room, room_slopes, first, cube)
    if any(rank(best)[:2]):
        ends = [first, best, safest(min(first, best, key=rank))]
        if not any(rank(ends[-1])[:2]):
            ends.append(_slsqp(cost, room, room_slopes, ends[-1], cube))
        best = min(ends, key=rank)
    return np.where(space.is_listed, start, design(best))


def _slsqp(
    objective: Callable[[Array], tuple[Any, Array]],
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
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        options={"maxiter": 15 + len(start), "ftol": 1e-7},
    )
    return np.nan_to_num(found.x).clip(*np.transpose(box))
