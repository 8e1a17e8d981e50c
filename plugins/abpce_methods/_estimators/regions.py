"""Finding the failure regions of a surrogate, and where to look when it has none."""

import math

import attrs
import numpy as np

from abpce_core import Array, Estimate, LimitState
from abpce_methods._estimators.levels import MAX_LEVELS, Levels, descend
from abpce_methods._estimators.sample import Sample, equally_likely
from abpce_methods.unseen import directions

SMALLEST_PF = 10.0**-MAX_LEVELS
_ELSEWHERE = 0.4  # if the best fit fails at a smaller share of a walk's end, it gets its own walk
_WIDE, _MORE = 2.5, 3.0  # a wide sample's deviation, and how much more than a walk it must find
_WIDE_POINTS, _FEW_DIMENSIONS = 4000, 5  # in more, such a sample is too thin to find anything
_FAR_OUT = 3, 7.5  # the range of beta in which to look for a failure region that no fit shows


def walks_to_failure(limit_state: LimitState, size: int, rng: np.random.Generator) -> list[Levels]:
    """Walks to where any replicate fails and, if that is elsewhere, to where the best one does."""
    walks = [descend(limit_state.lowest, limit_state.dimension, size, rng)]
    found = walks[0].failing
    if len(found) and (limit_state.predict(found) <= 0).mean() < _ELSEWHERE:
        walks.append(descend(limit_state.predict, limit_state.dimension, size, rng))
    return walks


def failure_regions(limit_state: LimitState, size: int, rng: np.random.Generator) -> list[Array]:
    """Sets of equally likely failing points, from walks with `size` points a level; none if safe.

    A walk can end in a dip that is safe, and pass by an island. A wide sample then finds more.
    """
    walks = walks_to_failure(limit_state, size, rng)
    regions = [walk.failing for walk in walks if len(walk.failing)]
    if (dimension := limit_state.dimension) > _FEW_DIMENSIONS:
        return regions
    u = _WIDE * rng.spawn(1)[0].standard_normal((_WIDE_POINTS, dimension))
    log_ratios = dimension * math.log(_WIDE) - (1 - _WIDE**-2) * (u**2).sum(axis=1) / 2
    weights = np.exp(log_ratios) / len(u) * (limit_state.lowest(u) <= 0)
    if weights.sum() > max(_MORE * walks[0].weights[walks[0].values <= 0].sum(), SMALLEST_PF):
        regions.append(equally_likely(u, weights, size // 5, rng))
    return regions


def nothing_found(limit_state: LimitState, rng: np.random.Generator) -> Estimate:
    """Pf = 0, with candidates far out: by turns where the surrogate is lowest, and anywhere."""
    dimension, count = limit_state.dimension, 2000
    # A likely failing point lies beta along one direction, and about sqrt(D - 1) across it.
    radii = np.hypot(rng.uniform(*_FAR_OUT, (count, 1)), math.sqrt(dimension - 1))
    u = directions(count, dimension, rng) * radii
    values = limit_state.replicates(u).min(axis=1)
    u = u[values <= np.quantile(values, rng.choice([0.2, 1.0]))]
    zeros = np.zeros(limit_state.n_replicates)
    return Estimate(0.0, zeros, math.inf, u, np.full(len(u), SMALLEST_PF), resolution=SMALLEST_PF)


def conclude(
    sample: Sample, limit_state: LimitState, rng: np.random.Generator, cov: float | None = None
) -> Estimate:
    estimate = sample.estimate(SMALLEST_PF, cov)
    if estimate.replicate_pf.max() < SMALLEST_PF:
        return nothing_found(limit_state, rng)
    return attrs.evolve(estimate, pf=0.0, cov=math.inf) if estimate.pf < SMALLEST_PF else estimate
