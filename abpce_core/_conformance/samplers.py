"""Checks of a sampler."""

import numpy as np

from abpce_core._conformance.fixtures import require, require_seeded, rng
from abpce_core._plugins import Sampler, contracts


def sampler_gives_distinct_points(sampler: Sampler) -> None:
    for n, dimension in (30, 3), (3, 1):
        u = contracts.checked_points(sampler.sample(n, dimension, rng()), dimension, sampler)
        require(len(u) == n, f"asked for shape ({n}, {dimension}), it gave {len(u)} points")
        require(len(np.unique(u, axis=0)) == n, f"it gave one of {n} points twice")


def sampler_follows_the_seed(sampler: Sampler) -> None:
    """Or a study that needs more points gets no new ones."""
    require_seeded(lambda seed: sampler.sample(10, 3, rng(seed)), must_vary=True)


def sampler_works_in_standard_normal_space(sampler: Sampler) -> None:
    signs = np.sign(sampler.sample(60, 3, rng()))
    around_origin = (np.ptp(signs, axis=0) == 2).all()
    require(around_origin, "its points do not surround the origin of standard normal space")
