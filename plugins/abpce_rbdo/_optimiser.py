"""The cheapest design that meets the targets on the surrogates."""

import attrs
import numpy as np
from scipy import optimize

from abpce_core import Array
from abpce_rbdo._among_lists import AmongLists
from abpce_rbdo._margins import Margins
from abpce_rbdo._objective import Objective, slopes_of
from abpce_rbdo._step import MET, Step
from abpce_rbdo._surrogates import Surrogates
from abpce_rbdo._system import SystemMargins

_CYCLES = 7
_ON_A_BOUND = 1e-6
ACTIVE = 0.05  # a limit state with less beta to spare holds the design where it is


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
        return worst if worst > MET else 0.0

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
        kind = SystemMargins if self.surrogates.goal.is_one_system else Margins
        margins, objective = kind.at(self.surrogates, design, before), self.objective
        spare = margins(design) + self.offsets
        return Candidate(design, margins, spare, objective.cost(design), objective.breach(design))

    def descend(self, start: Array) -> Candidate:
        """To the cheapest design that meets the targets or, if none is found, the safest."""
        now = self.candidate(np.clip(start, *self.surrogates.near.box))
        cuts = now.margins
        for _ in range(_CYCLES):
            design = self.step(now.design, cuts)
            expected = cuts.least(design) + self.offsets
            now = self.candidate(design, now.margins)
            matter = np.minimum(expected, now.spare) < max(ACTIVE, now.spare.min() + ACTIVE)
            if (np.abs(expected - now.spare) < MET / 2 + 0.01 * np.abs(expected))[matter].all():
                break
            # Without the earlier points, the design would swing between two failure regions.
            cuts = now.margins.joined(cuts, (np.abs(expected) < ACTIVE) & (np.abs(now.spare) < 1))
        return attrs.evolve(now, is_stuck=expected.min() < -MET)

    def step(self, start: Array, margins: Margins) -> Array:
        def within_ranges(design: Array) -> Array:
            box = self.surrogates.near.box
            best = Step(self.objective, margins, self.offsets, box, design).best()
            return np.where(self.objective.space.is_listed, design, best)

        if self.objective.space.choices:
            return AmongLists(self.objective, margins, self.offsets, within_ranges).best(start)
        return within_ranges(start)

    def prices(self, found: Candidate) -> Array:
        """How fast the least cost rises with each target: the Lagrange multipliers."""
        design, objective, prices = found.design, self.objective, np.zeros(len(found.spare))
        if objective.space.is_listed.all():  # the cost rises by leaps
            return prices + np.nan
        active, axes = found.spare < ACTIVE, np.eye(len(design))
        normals = np.vstack(
            [
                found.margins.gradients(design)[active],
                slopes_of(objective.slack, design)[objective.slack(design) < 1e-4],
                axes[design < _ON_A_BOUND],
                -axes[design > 1 - _ON_A_BOUND],
            ]
        )
        if active.any():
            multipliers = optimize.nnls(normals.T, slopes_of(objective.cost, design)[0])[0]
            prices[active] = multipliers[: active.sum()]
        return prices

    def is_held_by_the_box(self, design: Array) -> bool:
        low, high = self.surrogates.near.box
        edge = 1e-3 * (high - low)
        return bool(
            (((design < low + edge) & (low > 0)) | ((design > high - edge) & (high < 1))).any()
        )
