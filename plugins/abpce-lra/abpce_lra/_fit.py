"""Fitting all factors at once, by damped Gauss-Newton steps under a prior that the runs adjust.

Values are standardised. The noise stands for what a low rank cannot follow.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from abpce_core import Array
from abpce_lra._tensor import Tensor

_STEPS = 25
_WIDE = 30.0**2  # the prior variance of the constant and the weights
_FIRST_SIZE, _DECAY = 0.3, 0.3  # the prior size of a factor's slope, and of each further degree
_FIRMNESS = 0.3  # in runs: how much a prior variance resists what the fit says of it
_LEAST_NOISE = 1e-4
_FROM_ZERO = 4.0  # a product starts this many deviations from 0, where it is nearly a sum


@attrs.frozen(eq=False)
class Fit:
    tensor: Tensor
    covariance: Array  # of the parameters
    misses: Array
    error: float  # of left-out runs


def _refined(tensor: Tensor, polynomials: Array, y: Array, looseness: Array) -> Fit:
    sizes = _FIRST_SIZE * _DECAY ** np.arange(len(polynomials[0])) * np.ones_like(tensor.factors)
    usual = np.hstack([np.full(1 + len(tensor.weights), _WIDE), sizes.ravel() ** 2])
    variances, misses = usual, (y - tensor.evaluate(polynomials)) / looseness
    noise = max(float(misses.std()), _LEAST_NOISE)
    for _ in range(_STEPS):
        rows, now = tensor.derivatives(polynomials) / (noise * looseness), tensor.parameters
        root = np.sqrt(variances)
        scaled = root[:, None] * rows
        covariance = root[:, None] * np.linalg.inv(scaled @ scaled.T + np.eye(len(now))) * root
        step = covariance @ (rows @ misses / noise - now / variances)
        cost = (misses @ misses) / noise**2 + now**2 @ (1 / variances)
        for length in (1.0, 0.4, 0.1, 0.02, 0.0):
            tensor = tensor.with_parameters(now + length * step)
            misses = (y - tensor.evaluate(polynomials)) / looseness
            if (misses @ misses) / noise**2 + tensor.parameters**2 @ (1 / variances) <= cost:
                break
        known = np.clip(1 - covariance.diagonal() / variances, 0, 1)
        variances = (tensor.parameters**2 + _FIRMNESS * usual) / (known + _FIRMNESS)
        # That of cross-validation, since the variances were fitted to these runs too.
        expected = np.sqrt(len(y) * (misses @ misses)) / max(len(y) - known.sum(), 1.0)
        noise = float(np.clip(expected, max(noise / 2, _LEAST_NOISE), 1.0))
    leverages = ((covariance @ rows) * rows).sum(axis=0)
    error = np.abs(misses / np.maximum(1 - leverages, 0.01)).mean()
    return Fit(tensor, covariance, misses * looseness, float(error))


def fits_by_rank(
    polynomials: Array, y: Array, looseness: Array, rng: np.random.Generator
) -> Iterator[Fit]:
    """Of rank 1, 2 and so on. A run's noise is proportional to its `looseness`."""
    dimension, degree, _ = polynomials.shape
    tensor, misses = Tensor(0.0, np.empty(0), np.empty((0, dimension, degree))), y
    linear = polynomials[:, 0]
    while True:
        slopes = np.linalg.solve(linear @ linear.T + np.eye(dimension), linear @ misses)
        fits = []
        for sign in (1, -1):
            weight, factors = (
                sign * _FROM_ZERO * max(misses.std(), 0.1),
                np.zeros((1, dimension, degree)),
            )
            # A later product starts off the plane, which the earlier ones have taken up.
            scatter = _FIRST_SIZE / 2 if len(tensor.weights) else 0.0
            factors[0, :, 0] = slopes / weight + scatter * rng.standard_normal(dimension)
            weights = np.append(tensor.weights, weight)
            start = Tensor(tensor.constant - weight, weights, np.vstack([tensor.factors, factors]))
            fits.append(_refined(start, polynomials, y, looseness))
        best = min(fits, key=lambda fit: fit.error)
        tensor, misses = best.tensor, best.misses
        yield best
