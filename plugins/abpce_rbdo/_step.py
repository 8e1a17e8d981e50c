"""The best values of the variables with ranges, for given margins, by SLSQP."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from abpce_core import Array
from abpce_rbdo._margins import MET, STEP, Margins, Rank
from abpce_rbdo._space import slopes_of

OfRows = Callable[[Array], Array]


def best_within_ranges(margins: Margins, start: Array) -> Array:
    """The cheapest design that meets the targets or, if none is found, the safest.

    Rows `v` take the trust region as a unit cube, and the functions are scaled to a slope of 1 at
    the start.
    """
    space, (low, high) = margins.surrogates.space, margins.surrogates.near.box
    if space.is_listed.all():
        return start
    width, first_cost = high - low, space.cost(start)
    cost_scale = np.linalg.norm(slopes_of(space.costs, start) * width) or 1.0
    scales = np.linalg.norm(margins.gradients(start) * width, axis=1)
    scales += 1e-9 * np.abs(margins(start)) + 1e-300

    def designs(v: Array) -> Array:
        return low + width * np.nan_to_num(v[..., : len(low)]).clip(0, 1)

    def rank(point: Array) -> Rank:
        return margins.ranks(designs(point[None]))[0]

    def room(v: Array, lift: Array | float = 0.0) -> Array:
        spare = margins.of_designs(designs(v)) + lift
        return np.hstack([spare / scales, space.relative_slack(designs(v))])

    def cheapest(point: Array) -> Array:
        return _slsqp(lambda v: (space.costs(designs(v)) - first_cost) / cost_scale, room, point)

    def safest(point: Array) -> Array:
        """A last variable lifts all margins alike, and is made as small as it can be."""
        unit = scales[margins(designs(point)).argmin()]
        lifted = np.append(point, max(rank(point)[1], MET) / unit)
        return _slsqp(lambda v: v[:, -1], lambda v: room(v, unit * v[:, -1:]), lifted, True)[:-1]

    first = (start - low) / width
    best = cheapest(first)
    if any(rank(best)[:2]):
        safe = safest(min(first, best, key=rank))
        best = min(first, best, safe, safe if any(rank(safe)[:2]) else cheapest(safe), key=rank)
    return np.where(space.is_listed, start, designs(best))


def _slsqp(objective: OfRows, room: OfRows, start: Array, has_lift: bool = False) -> Array:
    box = np.tile([0.0, 1.0], (len(start), 1))
    if has_lift:
        box[-1] = -1e-4, np.inf
    found = optimize.minimize(
        lambda point: objective(point[None])[0],
        start,
        jac=lambda point: slopes_of(objective, point),
        method="SLSQP",
        bounds=box,
        constraints={
            "type": "ineq",
            "fun": lambda point: room(point[None])[0],
            "jac": lambda point: slopes_of(room, point, STEP),
        },
        options={"maxiter": 15 + len(start), "ftol": 1e-7},
    )
    return np.nan_to_num(found.x).clip(*box.T)
