"""The two readings of failed runs: g goes on smoothly there, or the structure collapsed."""

import functools
import math

import attrs
import numpy as np

from abpce_core import Array, Evidence, nearest_distance
from abpce_methods._judging import interval
from abpce_methods._judging.failed_runs import FailedRuns, has_failure
from abpce_methods._judging.noise import largest

_AGREEMENT = 1.1  # readings whose intervals end within this factor give the same answer
_BLIND_RUNS = 4  # failed runs of the search that, with no failing value ever seen, show a pattern


def interval_of(evidence: Evidence) -> tuple[float, float]:
    """The surrogate's part of the interval, for one reading."""
    estimate, share = evidence.estimate, _share_without_warning(evidence)
    checks = evidence.checks
    if noise := largest(evidence):  # which the early forecasts did not know of
        checks = tuple(attrs.evolve(c, spread=max(c.spread, noise.size)) for c in checks)
    return interval.surrogate_interval(estimate, evidence.replicates, checks, share)


def _share_without_warning(evidence: Evidence) -> float:
    """Of the failing points, those where a safe value would have been no more than a sign."""
    u, state = evidence.estimate.failures, evidence.limit_state
    if u is None or len(u) == 0 or not state.interpreted:
        return 1.0
    return float(
        np.any([np.isinf(fit.as_seen(u, np.ones(len(u)))) for fit in state.fits], 0).mean()
    )


class Readings:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self.failed = evidence, FailedRuns.of(evidence)

    @functools.cached_property
    def collapsed(self) -> Evidence | None:
        """The evidence if failed runs are collapses; None if that would change nothing."""
        if not self.failed.doubtful:
            return None
        return self._evidence.reread(self.failed.as_collapses(self._evidence.runs))

    @property
    def hide_the_failure_domain(self) -> bool:
        """Whether the runs that were aimed at the limit state fail, and none gave g <= 0."""
        aimed = [place for place in self.failed.places if place[0].predicted and not place[0].probe]
        settled = len(aimed) >= _BLIND_RUNS or (aimed and not self.failed.untested)
        return bool(settled) and not has_failure(self._evidence)

    @functools.cached_property
    def _ratio(self) -> tuple[float, float]:
        """The range of Pf with collapses, over Pf without.

        It comes from one sample, since the noise between two would hide a difference of a tenth.
        """
        assert self.collapsed is not None
        estimate, (low, high) = self.collapsed.estimate, interval_of(self.collapsed)
        smooth = self._evidence.estimate.pf
        if estimate.pf > 0 and estimate.failures is not None and len(estimate.failures):
            smooth = (
                estimate.pf * (self._evidence.limit_state.predict(estimate.failures) <= 0).mean()
            )
        return (low / smooth, high / smooth) if smooth > 0 else (math.inf if low else 0.0, math.inf)

    @property
    def may_differ(self) -> bool:
        if self.collapsed is None:
            return False
        pf = self._evidence.estimate.pf
        return pf == 0 or self._ratio[1] > _AGREEMENT * interval_of(self._evidence)[1] / pf

    @property
    def differ(self) -> bool:
        """Whether no further runs would bring the readings together."""
        return self.may_differ and not self.failed.untested and self._ratio[0] > _AGREEMENT

    def deciding_run(self, pending: Array) -> Array:
        """A point that the smooth reading calls safe, and on which the other is most divided."""
        if self.collapsed is None:
            return pending[:0]
        u = self.collapsed.estimate.candidates
        failing = (self.collapsed.replicates <= 0).mean(axis=1)
        safe = (self._evidence.limit_state.replicates(u) > 0).mean(axis=1)
        new = nearest_distance(u, np.vstack([self._evidence.told, pending])) > 0.1
        worth = np.minimum(failing, 1 - failing) * safe * new
        return np.asarray(u[[worth.argmax()]] if worth.max() > 0 else u[:0])
