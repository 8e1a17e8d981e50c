"""The kernels of `polynomials`, kept apart so that importing it does not wait for numba."""

import numpy as np

from abpce_core._support import Array
from abpce_core._support.kernels import kernel


@kernel
def interpolate(table: Array, reach: float, u: Array) -> Array:
    """Cubic interpolation in a table from -reach to reach, constant beyond it."""
    t, step = np.empty(len(u)), 2 * reach / (len(table) - 1)
    for i in range(len(u)):
        position = min(max((u[i] + reach) / step, 1.0), len(table) - 3.0)
        j = max(int(position), 1)
        s = position - j
        outer = (table[j + 2] * (s + 1) - table[j - 1] * (s - 2)) * s * (s - 1) / 6
        t[i] = outer + (table[j] * (s - 1) - table[j + 1] * s) * (s + 1) * (s - 2) / 2
    return t


@kernel
def recur(t: Array, a: Array, b: Array, degree: int) -> Array:
    values = np.empty((degree + 1, len(t)))
    for i in range(len(t)):
        values[0, i] = 1.0
    for k in range(degree):
        scale, previous = 1 / b[k + 1], max(k - 1, 0)  # b[0] is 0
        for i in range(len(t)):
            values[k + 1, i] = ((t[i] - a[k]) * values[k, i] - b[k] * values[previous, i]) * scale
    return values
