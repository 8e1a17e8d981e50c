"""Sizing a structure for a Pf, and its reference by importance sampling on the true model.

Nothing here uses abpce's estimators, distributions or surrogates.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special
from scipy.cluster import vq

TARGET_COV, _WORST_COV = 0.004, 0.02  # the second, where the most blocks do not reach the first
_BLOCK, _FIRST_BLOCKS, _MOST_BLOCKS = 20_000, 60, 300
_CLUSTERS = 20
_WIDE_SHARE, _WIDE = 0.1, 1.5  # a part of the sample at the origin, for what the rest may miss
_STEP = 1e-4


def worst_points(structure, beta):
    """Where on the sphere of radius `beta` each check is most utilised, shape (C, M).

    These are the design points of checks with that beta, by the advanced mean value method.
    """
    dimension = len(structure.variables)
    count = structure.at_scores(np.zeros((1, dimension))).shape[1]
    offsets, own = _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)]), np.arange(count)
    points = np.zeros((count, dimension))
    for _ in range(30):
        around = (points[:, None] + offsets).reshape(-1, dimension)
        values = structure.at_scores(around).reshape(count, dimension + 1, count)[own, :, own]
        uphill = values[:, 1:] - values[:, :1]
        halfway = points + beta * _unit(uphill)
        points = np.reshape(beta, (-1, 1)) * _unit(halfway)
    return points


def _unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def with_betas(structure, betas):
    """Each check scaled so that, on its own, it has this first-order beta."""
    points = worst_points(structure, np.reshape(betas, (-1, 1)))
    return structure.scaled(1 / np.diag(structure.at_scores(points)))


@dataclass(frozen=True)
class Density:
    """Unit normals at the centres, and a wide one at the origin."""

    centres: np.ndarray
    shares: np.ndarray

    def sample(self, rng):
        """A block of points, and the probability that each stands for."""
        dimension = self.centres.shape[1]
        u = rng.standard_normal((_BLOCK, dimension))
        wide = rng.random(_BLOCK) < _WIDE_SHARE
        u[wide] *= _WIDE
        u[~wide] += rng.choice(self.centres, (~wide).sum(), p=self.shares)
        shifted = np.exp(u @ self.centres.T - (self.centres**2).sum(axis=1) / 2) @ self.shares
        widened = np.exp((u**2).sum(axis=1) * (1 - _WIDE**-2) / 2) / _WIDE**dimension
        return u, 1 / (_BLOCK * ((1 - _WIDE_SHARE) * shifted + _WIDE_SHARE * widened))


def sized_for(structure, pf, rng):
    """The structure scaled so that its worst check exceeds 1 with about `pf`; and where it does."""
    points = worst_points(structure, -special.ndtri(pf))
    density = Density(points, np.full(len(points), 1 / len(points)))
    u, weights = density.sample(rng)
    utilisations = structure.at_scores(u)
    worst, governing = utilisations.max(axis=1), utilisations.argmax(axis=1)
    falling = np.argsort(-worst)
    failing = falling[: np.searchsorted(np.cumsum(weights[falling]), pf) + 1]
    masses = np.bincount(governing[failing], weights[failing], len(points))
    shares = 0.8 * masses / masses.sum() + 0.2 * density.shares
    return structure.scaled(1 / worst[failing[-1]]), Density(points, shares)


def failure_probability(fails, density, rng):
    """Pf and its CoV. `fails` says which of some standard normal points fail."""
    for most_blocks in (_FIRST_BLOCKS, _MOST_BLOCKS):
        failing, counted = [], np.empty(0)
        for blocks in range(1, most_blocks + 1):
            u, weights = density.sample(rng)
            rows = fails(u)
            failing, counted = [*failing, u[rows]], np.append(counted, weights[rows])
            cov = np.sqrt(counted @ counted / counted.sum() ** 2 - 1 / (blocks * _BLOCK))
            if blocks > 1 and cov < (_WORST_COV if blocks == _MOST_BLOCKS else TARGET_COV):
                return float(counted.sum() / blocks), float(cov)
        density = _with_missed_regions(density, np.vstack(failing), counted, rng)
    raise RuntimeError(f"The reference has a CoV of {cov:.1%} after {blocks} blocks.")


def _with_missed_regions(density, failing, weights, rng):
    """A check may fail in more ways than one, so clusters of the failures become centres too."""
    sample = rng.choice(failing, _BLOCK, p=weights / weights.sum())
    centres = vq.kmeans(sample, _CLUSTERS, iter=1, seed=rng)[0]
    shares = np.bincount(vq.vq(sample, centres)[0], minlength=len(centres)) / _BLOCK
    return Density(np.vstack([density.centres, centres]), np.append(density.shares, shares) / 2)
