"""The two readings of failed runs: g goes on smoothly there, or the structure collapsed."""

import functools
import math

import numpy as np

from abpce_core import Array, nearest_distance
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.calibration import interval_of
from abpce_methods._analysis.failed_runs import FailedRuns, has_failure

_AGREEMENT = 1.1  # readings whose intervals end within this factor give the same answer
_BLIND_RUNS = 4  # failed runs of the search that, with no failing value ever seen, show a pattern


class Readings:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self.failed = analysis, FailedRuns.of(analysis)

    @functools.cached_property
    def collapsed(self) -> Analysis | None:
        """The analysis if failed runs are collapses; None if that would change nothing."""
        if not self.failed.doubtful:
            return None
        return self._analysis.with_runs(self.failed.as_collapses(self._analysis.runs))

    @property
    def hide_the_failure_domain(self) -> bool:
        """Whether the runs that were aimed at the limit state fail, and none gave g <= 0."""
        aimed = [place for place in self.failed.places if place[0].predicted and not place[0].probe]
        settled = len(aimed) >= _BLIND_RUNS or (aimed and not self.failed.untested)
        return bool(settled) and not has_failure(self._analysis)

    @functools.cached_property
    def _ratio(self) -> tuple[float, float]:
        """The range of Pf with collapses, over Pf without.

        It comes from one sample, since the noise between two would hide a difference of a tenth.
        """
        assert self.collapsed is not None
        estimate, (low, high) = self.collapsed.estimate, interval_of(self.collapsed)
        smooth = self._analysis.estimate.pf
        if estimate.pf > 0 and estimate.failures is not None and len(estimate.failures):
            smooth = (
                estimate.pf * (self._analysis.limit_state.predict(estimate.failures) <= 0).mean()
            )
        return (low / smooth, high / smooth) if smooth > 0 else (math.inf if low else 0.0, math.inf)

    @property
    def may_differ(self) -> bool:
        if self.collapsed is None:
            return False
        pf = self._analysis.estimate.pf
        return pf == 0 or self._ratio[1] > _AGREEMENT * interval_of(self._analysis)[1] / pf

    @property
    def leave_doubt(self) -> bool:
        """Whether a stop must wait."""
        return bool(self.failed.untested) or self.may_differ or self.hide_the_failure_domain

    @property
    def are_beyond_repair(self) -> bool:
        """Whether no further runs would bring the readings together."""
        if self.failed.untested:
            return False
        return self.hide_the_failure_domain or (self.may_differ and self._ratio[0] > _AGREEMENT)

    def telling_runs(self, pending: Array, before_a_stop: bool) -> Array:
        """Failed runs are repeated while the model works, and then bounded before a stop."""
        if self.failed.untested:
            is_due = before_a_stop or not self._analysis.runs[-1].failed
            return self.failed.repetitions(pending, pending.shape[1]) if is_due else pending[:0]
        return self._deciding_run(pending) if before_a_stop and self.may_differ else pending[:0]

    def _deciding_run(self, pending: Array) -> Array:
        """A point that the smooth reading calls safe, and on which the other is most divided."""
        if self.collapsed is None:
            return pending[:0]
        u = self.collapsed.estimate.candidates
        failing = (self.collapsed.replicates <= 0).mean(axis=1)
        safe = (self._analysis.limit_state.replicates(u) > 0).mean(axis=1)
        new = nearest_distance(u, np.vstack([self._analysis.told, pending])) > 0.1
        worth = np.minimum(failing, 1 - failing) * safe * new
        return u[[worth.argmax()]] if worth.max() > 0 else u[:0]
