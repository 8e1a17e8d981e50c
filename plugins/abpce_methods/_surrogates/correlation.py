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
    # Neighbouring frequencies point at right angles, which evens out the directions.
    frames = np.linalg.qr(rng.standard_normal((-(-count // dimension), dimension, dimension)))[0]
    direction = frames.swapaxes(1, 2).reshape(-1, dimension)[:count]
    if kernel == "gaussian":
        squares = special.chdtri(dimension, tail)
    else:  # Student's t with five degrees of freedom, whose squared length is D times an F variate
        squares = 5 * (1 / special.betaincinv(2.5, dimension / 2, tail) - 1)
    return direction * np.sqrt(squares)[:, None], shares / shares.sum()
