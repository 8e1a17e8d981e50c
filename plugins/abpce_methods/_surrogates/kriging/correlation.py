"""Stationary correlation functions of a distance d, and their spectra.

The Gaussian is exp(-d^2 / 2). Matern 5/2 is (1 + r + r^2 / 3) exp(-r), with r = sqrt(5) d
(Rasmussen and Williams 2006).
"""

import math

import numpy as np
from scipy import special

from abpce_core import Array
from abpce_core.kernels import kernel
from abpce_methods._surrogates.vector.elementary import expm1

_FAR = 45.0  # from here on the correlation is 0 to the last digit


@kernel
def correlate(
    gaussian: bool, points: Array, centres: Array, out: Array, decay: Array | None
) -> None:
    """Fill `out` (N, n) for the `centres` (D, N) and `points` (D, n): Gaussian, or else Matern.

    A `decay` is filled with -2 times the derivatives by the squared distance.
    """
    for row in range(len(out)):
        line = out[row]
        # From differences: a matrix product would lose the digits that tell crowded points apart.
        for i in range(len(line)):
            line[i] = 0.0
        for v in range(len(points)):
            centre = centres[v, row]
            for i in range(len(line)):
                line[i] += (points[v, i] - centre) ** 2
        if gaussian:
            for i in range(len(line)):
                line[i] = 1 + expm1(-line[i] / 2)
                if decay is not None:
                    decay[row, i] = line[i]
        else:
            for i in range(len(line)):
                r = min(np.sqrt(5 * line[i]), _FAR)
                falling = 1 + expm1(-r)
                line[i] = (1 + r + r * r / 3) * falling
                if decay is not None:
                    decay[row, i] = 5 / 3 * (1 + r) * falling


def spectrum(
    gaussian: bool, count: int, dimension: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Frequencies (count, D) and their shares of the variance (Rahimi and Recht 2007).

    Each stratum of the spectrum's radius gives one. What is left unknown between close runs is made
    of rare high frequencies, so the strata of the highest tenth shrink geometrically.
    """
    bulk = count // 3
    rare = np.geomspace(1e-11, 0.1, count - bulk, endpoint=False)
    edges = np.append(rare, np.linspace(0.1, 1, bulk + 1))  # probabilities of a higher frequency
    shares = np.diff(edges)
    tail = edges[:-1] + shares * rng.random(count)
    # Neighbouring frequencies point at right angles, which evens out the directions.
    shape = math.ceil(count / dimension), dimension, dimension
    frames = np.linalg.qr(rng.standard_normal(shape))[0]
    direction = frames.swapaxes(1, 2).reshape(-1, dimension)[:count]
    if gaussian:
        squares = special.chdtri(dimension, tail)
    else:  # Student's t with five degrees of freedom, whose squared length is D times an F variate
        squares = 5 * (1 / special.betaincinv(2.5, dimension / 2, tail) - 1)
    return direction * np.sqrt(squares)[:, None], shares / shares.sum()
