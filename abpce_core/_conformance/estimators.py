"""Checks of an estimator."""

import numpy as np

from abpce_core._conformance.fixtures import (
    PLANE_PF,
    Planes,
    require,
    require_seeded,
    rng,
)
from abpce_core._draws import Draws
from abpce_core._fits import LimitState
from abpce_core._plugins import Estimate, Estimator, contracts


def _estimate(estimator: Estimator, planes: Planes, draws: Draws | None = None) -> Estimate:
    return contracts.checked_estimate(
        estimator, LimitState((planes,), 3), draws or Draws(3, rng(), True)
    )


def estimator_shapes(estimator: Estimator) -> None:
    require(len(_estimate(estimator, Planes()).candidates) > 0, "it gave no candidates")


def estimator_is_deterministic(estimator: Estimator) -> None:
    def everything(seed: int) -> object:
        estimate = _estimate(estimator, Planes(), Draws(3, rng(seed), True, seed))
        return np.concatenate([[estimate.pf], estimate.replicate_pf, estimate.candidates.ravel()])

    require_seeded(everything)


def estimator_is_accurate(estimator: Estimator) -> None:
    estimate = _estimate(estimator, Planes())
    error = abs(estimate.pf / PLANE_PF - 1)
    allowed = min(4 * estimate.cov + 0.002, 0.6)
    require(error <= allowed, f"Pf of a plane is {error:.1%} off, with a cov of {estimate.cov:.1%}")


def estimator_counts_each_replicate(estimator: Estimator) -> None:
    pfs = _estimate(estimator, Planes()).replicate_pf
    require(np.ptp(pfs) > 0, "the replicates' Pf are all alike, though the replicates differ")
    require((np.diff(pfs) <= 0).all(), "the replicates do not share their random numbers")
    require(pfs[-1] < 1.6 * PLANE_PF and pfs[0] > 0.4 * PLANE_PF, "the replicates' Pf are wrong")


def estimator_offers_the_margin(estimator: Estimator) -> None:
    estimate = _estimate(estimator, Planes())
    on_margin = np.abs(Planes().predict(estimate.candidates)) <= Planes().spread
    require(on_margin.any(), "no candidate lies where the replicates disagree")
    weights = np.asarray(estimate.weights)
    are_probabilities = (weights >= 0).all() and 0 < weights[on_margin].sum() < 10 * PLANE_PF
    require(are_probabilities, "a weight must be the probability that its candidate stands for")


def estimator_leaves_arguments_unchanged(estimator: Estimator) -> None:
    draws = Draws(3, rng())
    _estimate(estimator, Planes(), draws)
    for key, pool in draws._pools.items():
        fresh = Draws(3, rng()).common_pool(*key[1:])
        require(np.array_equal(pool.columns, fresh.columns), "it changed a common pool in place")


def estimator_handles_degenerate_data(estimator: Estimator) -> None:
    never, always = (_estimate(estimator, Planes(beta, 0, 0)) for beta in (1, -1))
    require(never.pf == 0 and always.pf > 0.95, "a constant g does not give Pf = 0 or 1")
    require(len(never.candidates) and len(always.candidates), "a constant g gives no candidates")
