"""The best design on one set of surrogates, and the runs that it still needs."""

import functools

import attrs
import numpy as np

from abpce_core import Array
from abpce_rbdo._optimiser import ACTIVE, Candidate, Optimiser
from abpce_rbdo._verification import Verification

_ROUNDS = 4
_SAME_BETA = 0.005
_NEAR = 0.7  # within this of its target, a beta corrects its margin
_VAGUE = 3.0  # with doubts above this, the correction can wait for the next iteration


@attrs.frozen(eq=False)
class Solution:
    optimiser: Optimiser  # with the offsets that hold at this design
    candidate: Candidate
    verification: Verification

    @classmethod
    def of(cls, optimiser: Optimiser, starts: list[Array], *, thorough: bool) -> "Solution":
        """The margins come from few lines, so they are corrected to agree with the betas."""
        surrogates, last = optimiser.surrogates, None
        for _ in range(_ROUNDS):
            best = min(map(optimiser.descend, starts), key=lambda each: each.rank)
            found = Verification(surrogates, best.design, best.is_stuck, thorough)
            spare = np.array([column.beta for column in found.columns]) - surrogates.targets
            changes = np.where(spare < _NEAR, (spare - best.spare).clip(-1, 1), -optimiser.offsets)
            changes[(best.spare < -_NEAR) & (spare < 0)] = 0.0
            if last and surrogates.goal.given:  # beta may change faster than the margins: a secant
                changes /= np.maximum((last[0] - spare) * last[1] / (last[1] ** 2 + 1e-12), 1.0)
            last = spare, changes
            optimiser = attrs.evolve(optimiser, offsets=optimiser.offsets + changes)
            matter = np.minimum(spare, best.spare) < ACTIVE
            if (np.abs(changes[matter]) < _SAME_BETA).all() or found.doubts.max() > _VAGUE:
                break
            starts = [best.design]
        return cls(optimiser, best, found)

    @property
    def design(self) -> Array:
        return self.candidate.design

    @property
    def is_feasible(self) -> bool:
        return not self.verification.out_of_reach and not self.candidate.breach

    @functools.cached_property
    def is_settled(self) -> bool:
        """Whether beta is known well enough, and the optimiser has done all that it can."""
        found = self.verification
        margin = min(column.beta - column.level for column in found.columns)
        reached = margin > -found.surrogates.goal.tolerance / 2 or not self.is_feasible
        return found.settled and reached and not self.optimiser.is_held_by_the_box(self.design)
