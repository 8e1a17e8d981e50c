"""Line sampling on the surrogate (Pradlwarter et al. 2007), for one or several failure regions."""

import math

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Draws, Estimate, LimitState
from abpce_methods._arrays import unit_rows
from abpce_methods._estimators.mixture import fit_mixture
from abpce_methods._estimators.precision import ToTarget
from abpce_methods._estimators.regions import SMALLEST_PF, nothing_found, walks_to_failure
from abpce_methods._estimators.sample import FAILURES, equally_likely, thin_evenly
from abpce_methods._threads import one_blas_thread

_STEP, _REACH = 0.2, 8.4  # along a line; beyond the reach lies less than the smallest Pf
_LINES = 100  # at a time, in each direction
_PARALLEL = 0.8  # the cosine from which two directions count as one


@attrs.frozen(kw_only=True)
class LineSampling(ToTarget):
    """Lines along the direction of each failure region, scanned from end to end.

    Each direction counts only the cone of space nearest to it, so nothing is counted twice.
    """

    @one_blas_thread()
    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
        (target, most), rng = self.goal(draws), draws.rng
        regions = [w.failing for w in walks_to_failure(limit_state, 2000, rng) if len(w.failing)]
        if not regions:
            return nothing_found(limit_state, rng)
        axes = _distinct_directions(fit_mixture(regions[-1], rng).means)
        masses, crossings, cov = np.empty((0, 1 + limit_state.n_replicates)), [], math.inf
        spent = 0.0
        while not len(masses) or (target < cov < math.inf and spent < most):
            scans = [_scan(limit_state, axes, own, rng) for own in range(len(axes))]
            masses = np.vstack([masses, np.sum([mass for mass, _, _ in scans], axis=0)])
            crossings += [(u, weights) for _, u, weights in scans]
            spent += len(axes) * _LINES * 2 * _REACH / _STEP
            if masses[:, 0].any():
                cov = float(masses[:, 0].std() / masses[:, 0].mean() / math.sqrt(len(masses)))
        u, weights = map(np.concatenate, zip(*crossings, strict=True))
        pf = np.minimum(masses.mean(axis=0), 1.0)
        if pf.max() < SMALLEST_PF:
            return nothing_found(limit_state, rng)
        if not weights.any():  # everything fails
            u, weights = rng.standard_normal((_LINES, draws.dimension)), np.ones(_LINES)
        rows, kept = thin_evenly(weights / len(masses), rng)
        failures = equally_likely(u, weights, FAILURES, rng)
        return Estimate(float(pf[0]), pf[1:], cov, u[rows], kept, failures, SMALLEST_PF)


def _distinct_directions(means: Array) -> Array:
    axes = unit_rows(means + 1e-12)
    return np.array([a for i, a in enumerate(axes) if (axes[:i] @ a < _PARALLEL).all()])


def _scan(
    limit_state: LimitState, axes: Array, own: int, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Each line's failure probability (lines, 1 + B), and weighted points on the margin.

    It is the sum of Phi(end) - Phi(start) over the line's failing stretches. Pf is its mean.
    """
    axis, dimension = axes[own], axes.shape[1]
    feet = rng.standard_normal((_LINES, dimension))
    feet -= np.outer(feet @ axis, axis)
    t = np.arange(-_REACH, _REACH, _STEP) + _STEP * rng.random((_LINES, 1))
    u = feet[:, None] + t[:, :, None] * axis
    values = limit_state.values(u.reshape(-1, dimension)).reshape(*t.shape, -1)
    in_cone = ((u[:, :-1] + _STEP / 2 * axis) @ axes.T).argmax(axis=2) == own
    fails = values <= 0
    whole = _mass(t[:, :-1], t[:, 1:]) * in_cone
    mass = np.einsum("lc,lcb->lb", whole, fails[:, :-1] & fails[:, 1:])
    # In a cell where the sign changes, the root is interpolated.
    line, cell, which = np.nonzero((fails[:, :-1] != fails[:, 1:]) & in_cone[:, :, None])
    before, after, start = values[line, cell, which], values[line, cell + 1, which], t[line, cell]
    root = start + _STEP * before / (before - after)
    part = np.where(before <= 0, _mass(start, root), _mass(root, start + _STEP))
    np.add.at(mass, (line, which), part)
    # One replicate's root stands for each line's margin: the mass on which replicates disagree.
    order = rng.permutation(len(line))
    one = order[np.unique(line[order], return_index=True)[1]]
    doubt = np.ptp(mass, axis=1) + 1e-9 * mass.max(axis=1)
    return mass, feet[line[one]] + np.outer(root[one], axis), doubt[line[one]]


def _mass(start: Array, end: Array) -> Array:
    sign = np.where(start > 0, -1, 1)  # mirrored into the lower tail, where it is exact
    return np.abs(special.ndtr(sign * end) - special.ndtr(sign * start))
