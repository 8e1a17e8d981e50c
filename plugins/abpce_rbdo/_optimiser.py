"""The cheapest design that meets the targets on the surrogates."""

import functools
from collections.abc import Callable

import attrs
import numpy as np
from scipy import optimize

from abpce_core import Array, InputError
from abpce_rbdo._margins import Margins
from abpce_rbdo._space import Design, Space
from abpce_rbdo._surrogates import Surrogates

_MET = 5e-3  # the slack allowed in a margin
_CYCLES = 7
_ON_A_BOUND = 1e-6
ACTIVE = 0.05  # a limit state with less beta to spare holds the design where it is


@attrs.frozen(eq=False)
class Objective:
    """The user's cheap functions, over the unit cube."""

    space: Space
    _cost: Callable[[Design], float]

    def cost(self, design: Array) -> float:
        named = self.space.design(design)
        if not np.isfinite(value := float(self._cost(named))):
            raise InputError(f"The cost is {value} at {named}.")
        return value

    @functools.cached_property
    def star_costs(self) -> Array:
        return np.array([self.cost(design) for design in self.space.stars[0]])

    @functools.cached_property
    def _slack_scales(self) -> Array:
        return np.asarray(
            np.abs([self.space.slack(d) for d in self.space.survey]).max(axis=0) + 1e-300
        )

    def slack(self, design: Array) -> Array:
        return self.space.slack(design) / self._slack_scales

    def breach(self, design: Array) -> float:
        """By how much the side constraints are broken, relative to their range; 0 if they hold."""
        worst = -float(self.slack(design).min(initial=0))
        return worst if worst > 1e-6 else 0.0


@attrs.frozen(eq=False)
class Candidate:
    design: Array
    margins: Margins  # exact at the design
    spare: Array  # their values there, with the offsets
    cost: float
    breach: float
    is_stuck: bool = False  # whether the optimiser sees no way to meet the targets

    @property
    def shortfall(self) -> float:
        """By how much the worst limit state misses its target; 0 if none does."""
        worst = -float(self.spare.min())
        return worst if worst > _MET else 0.0

    @property
    def is_feasible(self) -> bool:
        return not (self.shortfall or self.breach)

    @property
    def rank(self) -> tuple[float, float, float]:
        return self.breach, self.shortfall * (self.is_stuck or self.shortfall > ACTIVE), self.cost


@attrs.frozen(eq=False)
class Optimiser:
    """By turns it finds the quantiles' points at a design, and the best design for those points."""

    objective: Objective
    surrogates: Surrogates
    offsets: Array  # what finer sampling adds to each margin

    def candidate(self, design: Array, before: Margins | None = None) -> Candidate:
        margins, objective = Margins.at(self.surrogates, design, before), self.objective
        spare = margins(design) + self.offsets
        return Candidate(design, margins, spare, objective.cost(design), objective.breach(design))

    def descend(self, start: Array) -> Candidate:
        """To the cheapest design that meets the targets or, if none is found, the safest."""
        now = self.candidate(np.clip(start, *self.surrogates.near.box))
        cuts = now.margins
        for _ in range(_CYCLES):
            design = self.step(attrs.evolve(now, margins=cuts))
            expected = cuts.least(design) + self.offsets
            now = self.candidate(design, now.margins)
            matter = np.minimum(expected, now.spare) < max(ACTIVE, now.spare.min() + ACTIVE)
            if (np.abs(expected - now.spare) < _MET / 2 + 0.01 * np.abs(expected))[matter].all():
                break
            # Without the earlier points, the design would swing between two failure regions.
            cuts = now.margins.joined(cuts, (np.abs(expected) < ACTIVE) & (np.abs(now.spare) < 1))
        return attrs.evolve(now, is_stuck=expected.min() < -_MET)

    def step(self, now: Candidate) -> Array:
        """The best design for the points of `now`."""
        objective, margins, shift = self.objective, now.margins, self.offsets[now.margins.columns]
        low, high = self.surrogates.near.box
        width, sides = high - low, len(objective.slack(now.design))
        # The optimiser works in the box as a unit cube, with functions of slope 1 at the start.
        scales = (
            np.linalg.norm(margins.gradients(now.design) * width, axis=1)
            + 1e-9 * np.abs(now.spare[margins.columns])
            + 1e-300
        )
        cost_scale = np.linalg.norm(_slopes(objective.cost, now.design) * width) or 1.0

        def design(v: Array) -> Array:
            return np.asarray(low + width * np.clip(np.nan_to_num(v[: len(low)]), 0, 1))

        def room(v: Array) -> Array:
            return np.append((margins(design(v)) + shift) / scales, objective.slack(design(v)))

        def room_slopes(v: Array) -> Array:
            reliable = margins.gradients(design(v)) / scales[:, None]
            return np.asarray(np.vstack([reliable, _slopes(objective.slack, design(v))]) * width)

        def cheapest(v: Array) -> Array:
            def cost(v: Array) -> tuple[float, Array]:
                slopes = _slopes(objective.cost, design(v))[0] * width
                return (objective.cost(design(v)) - now.cost) / cost_scale, slopes / cost_scale

            return _slsqp(cost, room, room_slopes, v, [(0, 1)] * len(v))

        def missed(v: Array) -> tuple[float, float]:
            return objective.breach(design(v)), max(
                -float((margins(design(v)) + shift).min()), _MET
            )

        def safest(v: Array) -> Array:
            """A last variable lifts all margins alike, and is made as small as it can be."""
            unit = scales[(margins(design(v)) + shift).argmin()]
            lift, last = np.append(unit / scales, np.zeros(sides)), np.eye(len(v) + 1)[-1]
            return _slsqp(
                lambda w: (w[-1], last),
                lambda w: room(w) + lift * w[-1],
                lambda w: np.column_stack([room_slopes(w), lift]),
                np.append(v, missed(v)[1] / unit),
                [(0, 1)] * len(v) + [(-1e-4, np.inf)],
            )[:-1]

        start = (now.design - low) / width
        end = cheapest(start)
        if missed(end) == (0, _MET):
            return design(end)
        ends = [start, end, safest(min(start, end, key=missed))]
        if missed(ends[-1]) == (0, _MET):
            ends.append(cheapest(ends[-1]))
        return design(min(ends, key=lambda v: (*missed(v), objective.cost(design(v)))))

    def prices(self, found: Candidate) -> Array:
        """How fast the least cost rises with each target: the Lagrange multipliers."""
        design, objective, prices = found.design, self.objective, np.zeros(len(found.spare))
        active, axes = found.spare < ACTIVE, np.eye(len(design))
        normals = np.vstack(
            [
                found.margins.gradients(design)[active],
                _slopes(objective.slack, design)[objective.slack(design) < 1e-4],
                axes[design < _ON_A_BOUND],
                -axes[design > 1 - _ON_A_BOUND],
            ]
        )
        if active.any():
            multipliers = optimize.nnls(normals.T, _slopes(objective.cost, design)[0])[0]
            prices[active] = multipliers[: active.sum()]
        return prices

    def is_held_by_the_box(self, design: Array) -> bool:
        low, high = self.surrogates.near.box
        edge = 1e-3 * (high - low)
        return bool(
            (((design < low + edge) & (low > 0)) | ((design > high - edge) & (high < 1))).any()
        )


def _slopes(function: Callable[[Array], Array | float], design: Array) -> Array:
    """Shape (values, design variables). The steps stay within the unit cube."""
    steps = np.where(design > 0.5, -1e-7, 1e-7)
    moved = np.array([np.atleast_1d(function(each)) for each in design + np.diag(steps)])
    return np.asarray((moved - function(design)).T / steps)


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
    return np.asarray(np.clip(np.nan_to_num(found.x), *np.transpose(box)))
