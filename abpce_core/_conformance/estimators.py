"""Checks of an estimator."""

import numpy as np

from abpce_core._conformance.fixtures import PLANE_PF, Planes, require, require_seeded, rng
from abpce_core._draws import Draws
from abpce_core._fits import LimitState
from abpce_core._plugins import Estimate, Estimator, contracts

_PLANES = Planes()


def _estimate(
    estimator: Estimator, planes: Planes = _PLANES, seed: int = 0, final: bool = True
) -> Estimate:
    draws = Draws(3, rng(seed), final, seed)
    estimate = contracts.checked_estimate(estimator, LimitState([planes], 3), draws)
    require(len(estimate.candidates), "it gave no candidates")
    for key, pool in draws._pools.items():
        fresh = Draws(3, rng(), final, seed).common_pool(*key[1:])
        require(np.array_equal(pool.columns, fresh.columns), "it changed a common pool in place")
    return estimate


def estimator_is_deterministic(estimator: Estimator) -> None:
    def everything(seed: int) -> object:
        estimate = _estimate(estimator, seed=seed)
        return [estimate.pf, *estimate.replicate_pf, *estimate.candidates.flat]

    require_seeded(everything)


def estimator_is_accurate(estimator: Estimator) -> None:
    estimate = _estimate(estimator)
    error, pfs = abs(estimate.pf / PLANE_PF - 1), estimate.replicate_pf / PLANE_PF
    allowed = min(4 * estimate.cov + 0.002, 0.6)
    require(error <= allowed, f"Pf of a plane is {error:.1%} off, with a cov of {estimate.cov:.1%}")
    require(np.ptp(pfs) > 0, "the replicates' Pf are all alike, though the replicates differ")
    require((np.diff(pfs) <= 0).all(), "the replicates do not share their random numbers")
    require(pfs[-1] < 1.6 and pfs[0] > 0.4, "the replicates' Pf are wrong")


def estimator_offers_the_margin(estimator: Estimator) -> None:
    estimate = _estimate(estimator, final=False)
    on_margin = np.abs(_PLANES.predict(estimate.candidates)) <= _PLANES.spread
    require(on_margin.any(), "no candidate lies where the replicates disagree")
    weights = np.asarray(estimate.weights)
    are_probabilities = weights.min() >= 0 and 0 < weights[on_margin].sum() < 10 * PLANE_PF
    require(are_probabilities, "a weight must be the probability that its candidate stands for")


def estimator_handles_degenerate_data(estimator: Estimator) -> None:
    never, always = (_estimate(estimator, Planes(beta, 0, 0)).pf for beta in (1, -1))
    require(never == 0 and always > 0.95, "a constant g does not give Pf = 0 or 1")
