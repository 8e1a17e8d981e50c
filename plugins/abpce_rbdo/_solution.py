"""The cheapest design that meets the targets on one set of surrogates."""

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from abpce_core import Array
from abpce_rbdo._among_lists import best_design
from abpce_rbdo._margins import MET, Margins, Rank, quantiles_at
from abpce_rbdo._space import slopes_of
from abpce_rbdo._surrogates import Surrogates
from abpce_rbdo._system import Members, SystemMargins
from abpce_rbdo._verification import Verification

_CYCLES = 7  # of new points for the margins, and a new design
_ROUNDS = 4  # of new offsets
_NEAR = 0.7  # within this of its target, a beta corrects its margin
_VAGUE = 3.0  # with doubts above this, the correction can wait for the next iteration
ACTIVE = 0.05  # a limit state with less beta to spare holds the design where it is


@attrs.frozen(eq=False)
class Solution:
    design: Array
    margins: Margins  # exact at the design, and with the offsets that hold there
    breach: float  # of the side constraints
    cost: float
    verification: Verification

    @property
    def is_feasible(self) -> bool:
        return not (self.verification.out_of_reach or self.breach)

    @property
    def is_settled(self) -> bool:
        """Whether beta is known well enough, and the optimiser has done all that it can."""
        found, surrogates = self.verification, self.margins.surrogates
        reached = found.spare.min() > -surrogates.goal.tolerance / 2 or not self.is_feasible
        return bool(found.settled and reached and not surrogates.near.is_on_its_edge(self.design))

    def prices(self) -> Array:
        """How fast the least cost rises with each target: the Lagrange multipliers."""
        design, space = self.design, self.margins.surrogates.space
        active, axes = self.margins(design) < ACTIVE, np.eye(len(design))
        prices = np.zeros(len(active))
        if space.is_listed.all() or not self.is_feasible:  # among lists the cost rises by leaps
            return prices + np.nan
        normals = [
            self.margins.gradients(design)[active],
            slopes_of(space.relative_slack, design)[space.relative_slack(design[None])[0] < 1e-4],
            axes[design < 1e-6],
            -axes[design > 1 - 1e-6],
        ]
        if active.any():
            multipliers, _ = optimize.nnls(np.vstack(normals).T, slopes_of(space.costs, design))
            prices[active] = multipliers[: active.sum()]
        return prices


def margins_at(
    surrogates: Surrogates, offsets: Array, design: Array, before: Margins | None = None
) -> Margins:
    quantiles = quantiles_at(surrogates, design, before)
    fields = surrogates, offsets, quantiles, list(range(len(quantiles)))
    if surrogates.goal.is_one_system:
        return SystemMargins(*fields, members=Members(surrogates, design))
    return Margins(*fields)


def solve(
    surrogates: Surrogates,
    starts: list[Array],
    known_offsets: ArrayLike = (),
    thorough: bool = False,
) -> Solution:
    """The margins come from few lines, so offsets correct them to agree with the betas."""
    targets, offsets, last = surrogates.targets, np.array(known_offsets), None
    if len(offsets) != len(targets):
        offsets = np.zeros(len(targets))
    for _ in range(_ROUNDS):
        ends = (_descend(surrogates, offsets, start) for start in starts)
        (breach, _, cost), design, margins, is_stuck = min(ends, key=lambda end: end[0])
        found, expected = Verification(surrogates, design, is_stuck, thorough), margins(design)
        spare = found.betas - targets
        changes = np.where(spare < _NEAR, (spare - expected).clip(-1, 1), -offsets)
        changes[(expected < -_NEAR) & (spare < 0)] = 0.0
        if last and surrogates.goal.given:  # beta may change faster than the margins: a secant
            changes /= np.maximum((last[0] - spare) * last[1] / (last[1] ** 2 + 1e-12), 1.0)
        last, offsets, starts = (spare, changes), offsets + changes, [design]
        matter = np.minimum(spare, expected) < ACTIVE
        if (np.abs(changes[matter]) < MET).all() or found.doubts.max() > _VAGUE:
            break
    return Solution(design, attrs.evolve(margins, offsets=offsets), breach, cost, found)


def _descend(
    surrogates: Surrogates, offsets: Array, start: Array
) -> tuple[Rank, Array, Margins, bool]:
    """By turns the quantiles' points at a design, and the best design for those points.

    It gives the last design with its rank and margins, and whether it saw no way to the targets.
    """
    design = start.clip(*surrogates.near.box)
    margins = cuts = margins_at(surrogates, offsets, design)
    for _ in range(_CYCLES):
        design, expected = best_design(cuts, design), np.full(len(offsets), np.inf)
        np.minimum.at(expected, cuts.columns, cuts(design))
        margins = margins_at(surrogates, offsets, design, margins)
        spare = margins(design)
        matter = np.minimum(expected, spare) < max(spare.min(), 0) + ACTIVE
        if (np.abs(expected - spare) < MET / 2 + 0.01 * np.abs(expected))[matter].all():
            break
        # Without the earlier points, the design would swing between two failure regions.
        cuts = margins.joined(cuts, (np.abs(expected) < ACTIVE) & (np.abs(spare) < 1))
    is_stuck, (breach, shortfall, cost) = expected.min() < -MET, margins.ranks(design[None])[0]
    return (breach, shortfall * (is_stuck or shortfall > ACTIVE), cost), design, margins, is_stuck
