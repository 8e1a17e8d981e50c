"""Runs a little off a boundary that is known by its signs.

A run on the boundary may go either way, so it can never contradict the fit. A search that only
bisects would settle on a wrong boundary where signs are noisy, and be sure of it.
"""

import numpy as np

from abpce_core import Array, Evidence, Iteration
from abpce_methods._judging.interval import share_of_signs

_NEARLY_SETTLED = 0.35  # the replicates' 95 % range over Pf, from which on the checks begin
_NEAREST, _FURTHEST = 0.03, 0.25  # from the boundary, in standard deviations
_MOST = 0.6  # of the runs


def spot_check(evidence: Evidence, latest: Iteration, pending: Array) -> Array:
    """One such point or, more often, none."""
    estimate, count = evidence.estimate, len(evidence.runs) + len(pending)
    rng = evidence.rng(f"spot check {count}")
    if estimate.pf == 0 or rng.random() >= _MOST * share_of_signs(evidence.checks):
        return pending[:0]
    disagreement = np.ptp(np.quantile(estimate.replicate_pf, [0.025, 0.975]))
    if disagreement > _NEARLY_SETTLED * estimate.pf:
        return pending[:0]
    failing = (evidence.replicates <= 0).mean(axis=1)
    doubt = estimate.weights * np.minimum(failing, 1 - failing) ** 2 + 1e-300
    u = estimate.candidates[[rng.choice(len(doubt), p=doubt / doubt.sum())]]
    distance = rng.choice([-1, 1]) * rng.uniform(_NEAREST, _FURTHEST)
    return np.asarray(u * (1 + distance / max(abs(latest.beta), 1)))
