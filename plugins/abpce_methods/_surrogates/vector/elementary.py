"""Elementary functions as plain arithmetic, so that a loop around them runs in vector registers."""

import math

import numpy as np

from abpce_core.kernels import kernel

LARGEST_EXPONENT = 50.0
_DOUBLINGS = 10  # bring the largest exponent within the reach of a short series
_COSINE = tuple((-1) ** k * (2 * math.pi) ** (2 * k) / math.factorial(2 * k) for k in range(11))


@kernel
def expm1(x: float) -> float:
    """exp(x) - 1 to about 1e-15, with x cut at +-LARGEST_EXPONENT."""
    s = min(max(x, -LARGEST_EXPONENT), LARGEST_EXPONENT) / 2**_DOUBLINGS
    tail = 1 / 120 + s * (1 / 720 + s * (1 / 5040 + s / 40320))
    e = s * (1 + s * (1 / 2 + s * (1 / 6 + s * (1 / 24 + s * tail))))
    for _ in range(_DOUBLINGS):
        e *= 2 + e
    return e


@kernel
def cosine(turns: float) -> float:
    """cos(2 pi turns), to 1e-10."""
    square = (turns - np.rint(turns)) ** 2
    c = _COSINE
    high = c[6] + square * (c[7] + square * (c[8] + square * (c[9] + square * c[10])))
    middle = c[3] + square * (c[4] + square * (c[5] + square * high))
    return c[0] + square * (c[1] + square * (c[2] + square * middle))
