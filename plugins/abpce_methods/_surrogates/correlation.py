"""Stationary correlation functions of a squared distance, and their spectra."""

import numpy as np
from scipy import special

from abpce_core import Array


def squared_distances(a: Array, b: Array) -> Array:
    from scipy.spatial.distance import cdist

    # From differences: a matrix product would lose the digits that tell crowded points apart.
    return np.asarray(cdist(a, b, "sqeuclidean"))


def correlation(kernel: str, squares: Array) -> Array:
    if kernel == "gaussian":
        return np.exp(-0.5 * squares)
    r = np.sqrt(5 * squares)
    polynomial = r / 3
    polynomial += 1
    polynomial *= r
    polynomial += 1
    polynomial *= np.exp(np.negative(r, out=r), out=r)
    return polynomial


def decay(kernel: str, squares: Array) -> Array:
    """-2 times the derivative of the correlation by the squared distance."""
    if kernel == "gaussian":
        return np.exp(-0.5 * squares)
    r = np.sqrt(5 * squares)
    return np.asarray(5 / 3 * (1 + r) * np.exp(-r))


def spectrum(
    kernel: str, count: int, dimension: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Frequencies (count, D) and their shares of the variance, for random Fourier features.

    What is left unknown between close runs is made of rare high frequencies, so those are
    drawn more often and weighted down.
    """
    bulk = count // 3
    edges = np.append(
        np.geomspace(1e-11, 0.1, count - bulk, endpoint=False), np.linspace(0.1, 1, bulk + 1)
    )
    shares = np.diff(edges)
    tail = edges[:-1] + shares * rng.random(count)
    normal = rng.standard_normal((count, dimension))
    if kernel == "gaussian":
        radius = np.sqrt(special.chdtri(dimension, tail)) / np.linalg.norm(normal, axis=1)
    else:  # Student's t with five degrees of freedom
        radius = np.sqrt(2.5 / special.gammaincinv(2.5, tail))
    return normal * radius[:, None], shares / shares.sum()
