"""Calling components, and refusing by name a result that breaks the contract."""

import numpy as np

from abpce_core._draws import Draws
from abpce_core._errors import PluginError
from abpce_core._fits import LimitState, checked
from abpce_core._plugins.components import Estimator, LearningFunction
from abpce_core._plugins.records import Estimate, Proposal, Search
from abpce_core._support import Array


def _breach(component: object, complaint: str) -> PluginError:
    return PluginError(f"{type(component).__name__}: {complaint}")


def checked_points(points: object, dimension: int, source: object) -> Array:
    u = np.asarray(points, float)
    if u.shape[1:] != (dimension,) or not np.isfinite(u).all():
        raise _breach(
            source, f"it must give finite points of shape (n, {dimension}), not shape {u.shape}."
        )
    return u


def checked_estimate(estimator: Estimator, limit_state: LimitState, draws: Draws) -> Estimate:
    estimate = estimator.estimate(limit_state, draws)
    if not (isinstance(estimate, Estimate) and 0 <= estimate.pf <= 1 and estimate.cov >= 0):
        raise _breach(estimator, "estimate() must give an Estimate with pf in [0, 1], and a cov.")
    if np.shape(estimate.replicate_pf) != (limit_state.n_replicates,):
        raise _breach(estimator, "estimate() must give one Pf for each replicate.")
    candidates = checked_points(estimate.candidates, limit_state.dimension, estimator)
    if np.shape(estimate.weights) != (len(candidates),):
        raise _breach(estimator, "estimate() must give one weight for each candidate.")
    return estimate


def checked_scores(learning: LearningFunction, search: Search) -> Array:
    source = f"{type(learning).__name__}: score()"
    return checked(learning.score(search), (len(search.candidates),), source)


def checked_selection(learning: LearningFunction, search: Search, k: int) -> Array | None:
    """The candidates that the learning function selects; None if it leaves that to us."""
    if not (select := getattr(learning, "select", None)):
        return None
    rows, valid = np.asarray(select(search, k)), set(range(len(search.candidates)))
    if rows.shape != (k,) or rows.dtype.kind not in "iu" or len({*rows} & valid) < k:
        raise _breach(learning, f"select() must give {k} distinct indices, not {rows}.")
    return search.candidates[rows]


def checked_proposal(learning: object, state: object, pending: Array, k: int) -> Proposal:
    if not (propose := getattr(learning, "propose", None)):
        return Proposal(pending[:0])
    proposal = propose(state, pending, k)
    if not isinstance(proposal, Proposal):
        raise _breach(learning, f"propose() must give a Proposal, not {proposal!r}.")
    checked_points(proposal.u, pending.shape[1], learning)
    return proposal
