"""Conditioning a Gaussian on signs, by expectation propagation.

The updates and the evidence are those of Rasmussen and Williams (2006), section 3.6, with a mean.
"""

import math

import numpy as np
from scipy import linalg

from abpce_core import Array
from abpce_core.kernels import kernel

_SWEEPS = 30
_SETTLED = 0.02  # in posterior standard deviations, the largest move of a sweep that ends them
_WEAKEST_SITE = 1e-10  # precision, relative to the prior's
_UNMOVED = 1e-7  # a smaller move is not worth the N^2 steps of an update


class Signs:
    """The knowledge that `offsets + rows @ w`, plus normal `noise`, is positive in every row.

    The weights w (F,) are standard normal beforehand. Each sign acts like an observation of its row
    of rows @ w, a site, which has a target and a precision. With C = rows rows' and the precisions
    S, the factor L has L L' = I + S^1/2 C S^1/2. The log probability of the signs is

        log_evidence = sum of the sites' log scales - log det L - |L^-1 S^1/2 targets|^2 / 2
    """

    def __init__(self, rows: Array, offsets: Array, noise: Array) -> None:
        self._rows, covariance = rows, rows @ rows.T
        precisions, self._targets, log_scales = _propagate(covariance.copy(), offsets, noise**2)
        self._roots = roots = np.sqrt(precisions)
        balanced = np.eye(len(rows)) + roots[:, None] * covariance * roots
        self._factor = factor = linalg.cholesky(balanced, lower=True, check_finite=False)
        white = linalg.solve_triangular(
            factor, roots * self._targets, lower=True, check_finite=False
        )
        self.log_evidence = log_scales.sum() - np.log(np.diag(factor)).sum() - white @ white / 2

    def mean(self) -> Array:
        return self._pull((self._roots * self._targets)[:, None])[:, 0]

    def update(self, draws: Array, rng: np.random.Generator) -> Array:
        """Draws (F, B) of the weights beforehand, moved to draws afterwards (Matheron's rule)."""
        misses = self._roots[:, None] * (self._targets[:, None] - self._rows @ draws)
        return draws + self._pull(misses + rng.standard_normal(misses.shape))

    def _pull(self, misses: Array) -> Array:
        """rows' (C + S^-1)^-1 m: the weights' shift for `misses` S^1/2 m at the sites."""
        solved = linalg.cho_solve((self._factor, True), misses, check_finite=False)
        return self._rows.T @ (self._roots[:, None] * solved)


@kernel
def normal_tail(z: float) -> tuple[float, float]:
    """log Phi(z), and phi(z) / Phi(z)."""
    log_density = -z * z / 2 - 0.5 * math.log(2 * math.pi)
    if z < -25:  # by the asymptotic series, since Phi underflows
        ratio = -z - 1 / z + 2 / z**3
        return log_density - math.log(ratio), ratio
    mass = 0.5 * math.erfc(-z / math.sqrt(2))
    return math.log(mass), math.exp(log_density) / mass


@kernel
def _propagate(covariance: Array, offsets: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Each site's precision, target and log scale. `covariance` becomes the posterior's."""
    n = len(offsets)
    precisions, targets, log_scales = np.zeros(n), np.zeros(n), np.zeros(n)
    mean, column, weakest = np.zeros(n), np.zeros(n), np.zeros(n)
    for i in range(n):
        weakest[i] = _WEAKEST_SITE / (covariance[i, i] + noise[i])
    for _ in range(_SWEEPS):
        largest_move = 0.0
        for i in range(n):
            # The cavity: what the other sites say of this row.
            variance = max(covariance[i, i], 0.0)
            kept = max(1 - precisions[i] * variance, 1e-9)
            cavity_variance = variance / kept
            cavity_mean = (mean[i] - variance * precisions[i] * targets[i]) / kept
            # The site that gives cavity times site the moments of cavity times Phi.
            total = cavity_variance + noise[i]
            z = (offsets[i] + cavity_mean) / math.sqrt(total)
            log_mass, ratio = normal_tail(z)
            curvature = min(ratio * (z + ratio), 1 - 1e-9) / total
            precision = max(curvature / (1 - cavity_variance * curvature), weakest[i])
            widening = 1 + precision * cavity_variance
            step = ratio / math.sqrt(total) * widening / precision
            log_scales[i] = log_mass + (math.log(widening) + precision * step**2 / widening) / 2

            # The posterior follows the site's change by an update of rank one.
            added = precision - precisions[i]
            shift = precision * (cavity_mean + step) - precisions[i] * targets[i]
            gain = (shift - added * mean[i]) / (1 + added * variance)
            move = max(abs(gain) * math.sqrt(variance), abs(added) * variance)
            precisions[i], targets[i] = precision, cavity_mean + step
            largest_move = max(largest_move, move)
            if move > _UNMOVED:
                for j in range(n):  # a slice would take seconds to compile
                    column[j] = covariance[i, j]
                shrink = added / (1 + added * variance)
                for j in range(n):
                    mean[j] += gain * column[j]
                    factor = shrink * column[j]
                    for k in range(n):
                        covariance[j, k] -= factor * column[k]
        if largest_move < _SETTLED:
            break
    return precisions, targets, log_scales
