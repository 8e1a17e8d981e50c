"""Learning functions that propose points of their own, all of which must be run before a stop."""

from typing import TYPE_CHECKING

import attrs
import numpy as np

from abpce_core import Array, Proposal, Search, StoppingCriterion, search
from abpce_methods._analysis import noise
from abpce_methods._analysis.readings import Readings
from abpce_methods._verdict import Verdict

if TYPE_CHECKING:
    from abpce_methods._search import GuardedSearch

_LARGE_BATCH = 16  # runs that are out at once; with so many, rounds are dear and probes are not


class Repeats:
    """Runs at or beside others, which tell noise from a shape."""

    def propose(self, state: "GuardedSearch", pending: Array, k: int) -> Proposal:
        u = noise.repeats(state.analysis, pending, state.is_about_to_stop)
        return Proposal(u, required=len(u) > 0 and not state.is_spent, repeats=True)


class FollowUps:
    """Runs that tell what failed runs mean."""

    def propose(self, state: "GuardedSearch", pending: Array, k: int) -> Proposal:
        readings = Readings(state.analysis)
        is_in_doubt = readings.failed.untested or (state.is_about_to_stop and readings.may_differ)
        if not is_in_doubt:
            return Proposal(pending[:0])
        u = readings.telling_runs(pending, state.is_about_to_stop)
        known = np.vstack([state.analysis.told, pending])
        return Proposal(search.runnable(u, known, state.lattice), required=True)


class Probes:
    """Runs far out, which look for failure modes that the fit lacks.

    They start when the criterion is met, a pass is sure or a batch is large.
    """

    def propose(self, state: "GuardedSearch", pending: Array, k: int) -> Proposal:
        is_early = k + len(pending) >= _LARGE_BATCH and not state.is_met
        latest = state.runs[state.history[-2].n_evaluations :] if len(state.history) > 1 else ()
        is_due = state.is_met or state.sure_verdict is Verdict.PASSES
        have_begun = is_due or any(run.probe for run in latest)
        if state.needs_no_probes or not (is_early or have_begun):
            return Proposal(pending[:0])
        among = state.search(pending)
        among = attrs.evolve(among, pf=state.analysis.sought or among.pf)
        u = probes_of(state.goal.method.stopping, among)
        u = u[: (k + len(pending)) // 2] if is_early else u
        if is_due and not len(u):
            from abpce_methods._analysis.second_opinion import disputed_points

            known = np.vstack([state.analysis.told, pending])
            u = search.runnable(disputed_points(state.analysis, pending), known, state.lattice)
        return Proposal(u, required=len(u) > 0, note={"probe": True})


def probes_of(stopping: StoppingCriterion, among: Search) -> Array:
    """The points that a criterion's optional `probe` wants run before its verdict is believed."""
    if not (probe := getattr(stopping, "probe", None)):
        return among.pending[:0]
    u = search.checked_points(probe(among), among.limit_state.dimension, stopping)
    return search.runnable(u, np.vstack([among.told, among.pending]), among.limit_state.lattice)
