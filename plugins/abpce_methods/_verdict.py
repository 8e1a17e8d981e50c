"""Whether a required beta is met, and when that is sure."""

import enum
import math
from collections.abc import Iterable

import attrs
from scipy import special

from abpce_core import Iteration

WIDE_MARGIN = 1.0  # in beta, which is a factor of 10 to 100: such a Pf is only bounded
_MOST_STRETCH = 0.5  # in beta
_LARGEST_BETA = 8.3  # which stands for a Pf of 0
# Shares of the allowed Pf between which the mode lies that probes look for. The first bounds their
# cost beside a narrow margin, and the second keeps a bound on Pf below what is allowed.
_LEAST_ROOM, _MOST_ROOM = 0.25, 0.99


class Verdict(enum.StrEnum):
    """The worst comes first."""

    FAILS = "fails"
    UNDECIDED = "undecided"
    PASSES = "passes"

    @property
    def rank(self) -> int:
        return list(Verdict).index(self)


def worst_verdict(verdicts: Iterable[Verdict | None]) -> Verdict | None:
    return min(filter(None, verdicts), key=lambda verdict: verdict.rank, default=None)


def beta_of(pf: float) -> float:
    return -float(special.ndtri(pf))


@attrs.frozen
class Requirement:
    beta: float
    is_all_that_is_asked: bool  # and no Pf within a tolerance

    @property
    def pf(self) -> float:
        return float(special.ndtr(-self.beta))

    def verdict(self, interval: tuple[float, float]) -> Verdict:
        low, high = interval
        if high < self.pf:
            return Verdict.PASSES
        return Verdict.FAILS if low > self.pf else Verdict.UNDECIDED

    def sure_verdict(self, step: Iteration, margin: float = 0.0) -> Verdict:
        """By twice the interval, since a search looks after every run and may meet a lucky one."""
        beta = min(step.beta, _LARGEST_BETA)
        sampling = 2 * min(step.cov, 1.0) / max(beta, 1.0)
        highest, lowest = map(beta_of, step.surrogate_interval)
        below, above = (math.hypot(max(d, 0), sampling) for d in (beta - lowest, highest - beta))
        if beta - below - min(below, _MOST_STRETCH) > self.beta + margin:
            return Verdict.PASSES
        fails = beta + 2 * above < self.beta and step.interval[0] > self.pf
        return Verdict.FAILS if fails else Verdict.UNDECIDED

    def sought(self, pf: float) -> float:
        """The probability of the least unseen mode that matters; 0 where the requirement fails."""
        if pf >= self.pf:
            return 0.0
        room = self.pf * min(max(1 - pf / self.pf, _LEAST_ROOM), _MOST_ROOM)
        needs_no_pf = self.is_all_that_is_asked or beta_of(pf) > self.beta + WIDE_MARGIN
        return room if needs_no_pf else min(pf, room)
