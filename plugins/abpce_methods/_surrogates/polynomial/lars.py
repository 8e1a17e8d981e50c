"""Hybrid LARS with the corrected leave-one-out error of Blatman and Sudret (2011)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abpce_core import Array
from abpce_core.kernels import kernel
from abpce_methods._arrays import Integers
from abpce_methods._surrogates.vector.sums import add_multiple, dot

EXACT = 1e-16  # a relative error at which nothing is left to fit
_BEYOND_THE_CACHE = 2_000_000  # values of the candidates
_DEPENDENT = 1e-7  # a term with less than this share outside the span of the others is skipped
_CONSTANT = 1e-28  # of the sum of squares of y: a variation below this is rounding


@kernel
def _extend_qr(q: Array, size: int, column: Array, r: Array) -> float:
    """Make q[size] the unit part of `column` outside q[:size]; return that part's length."""
    new = q[size]
    for i in range(len(new)):
        new[i] = column[i]
    for j in range(size):
        r[j] = 0.0
    for _ in range(2):  # Gram-Schmidt twice is as good as Householder
        for j in range(size):
            overlap = dot(q[j], new)
            r[j] += overlap
            add_multiple(new, -overlap, q[j])
    length = dot(new, new) ** 0.5
    for i in range(len(new)):
        new[i] /= length
    return length


@kernel
def _inverse_column(inverse: Array, size: int, r: Array, diagonal: float) -> float:
    """Add a column to R^-1, kept transposed; return what it adds to tr((Psi'Psi)^-1)."""
    for j in range(size):
        add_multiple(inverse[size, : j + 1], -r[j] / diagonal, inverse[j, : j + 1])
    inverse[size, size] = 1 / diagonal
    return dot(inverse[size], inverse[size])


@kernel
def _corrected_loo(residual: Array, leverage: Array, size: int, trace: float) -> float:
    """sum (e_i / (1 - h_i))^2 times N / (N - P) (1 + tr((Psi'Psi)^-1)), for the leverages h."""
    n, total = len(residual), 0.0
    for i in range(n):
        total += (residual[i] / max(1 - leverage[i], 1e-10)) ** 2
    return total * n / (n - size) * (1 + trace)


@kernel
def _next_term(correlation: Array, slope: Array, level: float, free: Array) -> tuple[int, float]:
    """The term whose correlation first meets that of the active ones, and the step to there.

    The step is the least (level -+ correlation) / (1 -+ slope) (Efron et al. 2004).
    """
    chosen, step = -1, np.inf
    for j in range(len(free)):
        if free[j] > 0:
            for sign in (-1.0, 1.0):
                closing = 1 - sign * slope[j]
                if closing > 1e-12:
                    reach = max(level - sign * correlation[j], 0.0) / closing
                    if reach < step:
                        chosen, step = j, reach
    return chosen, step


def lars_path(psi: Array, y: Array, patience: int) -> tuple[Integers, Array]:
    """The terms in LARS order, and the relative error of least squares on each leading set.

    `psi` is (P, N) with the constant term first. The path ends when `patience` more terms have
    brought no better error.
    """
    # Each step reads all candidates, only to rank them. Single precision halves that.
    return _path(psi, psi.astype(np.float32) if psi.size > _BEYOND_THE_CACHE else psi, y, patience)


@kernel
def _path(psi: Array, coarse: NDArray[Any], y: Array, patience: int) -> tuple[Integers, Array]:
    """`lars_path`, on a QR factorisation of the chosen terms that grows by a column a step.

    `residual` and `leverage` are those of least squares on the chosen terms. LARS itself needs only
    each term's `correlation`, the `level` that the chosen ones share, and the `direction` Q z along
    which that level falls at unit speed: R' z = sign / scale.
    """
    n_terms, n = psi.shape
    longest = max(min(n_terms, n - 2), 1)
    q, inverse, r = np.zeros((longest, n)), np.zeros((longest, longest)), np.zeros(longest)
    order, errors = np.zeros(longest, np.int64), np.zeros(longest)
    residual, leverage, direction, z = y.copy(), np.zeros(n), np.zeros(n), np.zeros(longest)
    # LARS sees each term centred and of unit length; `free` is 1 / length, or 0 once it is used.
    free, correlation, slope = np.zeros(n_terms), np.zeros(n_terms), np.zeros(n_terms)
    size, best, term, trace, level, variation = 0, 0, 0, 0.0, 0.0, 0.0
    while term >= 0 and size < longest and size - best <= patience:
        scale, free[term] = free[term], 0.0
        length = _extend_qr(q, size, psi[term], r)
        if size == 0 or length * scale > _DEPENDENT:
            trace += _inverse_column(inverse, size, r, length)
            add_multiple(residual, -dot(q[size], residual), q[size])
            for i in range(n):
                leverage[i] += q[size, i] ** 2
            if size == 0:
                variation = dot(residual, residual)
                if variation <= _CONSTANT * dot(y, y):
                    return order[:1], errors[:1]
                level = _start(psi, q[0], residual, free, correlation)
            else:
                # The equiangular direction, extended by the new orthogonal vector.
                sign = 1.0 if correlation[term] > 0 else -1.0
                z[size] = (sign / scale - dot(r[:size], z[:size])) / length
                add_multiple(direction, z[size], q[size])
                _slopes(coarse, direction.astype(coarse.dtype), free, slope)
            order[size] = term
            errors[size] = _corrected_loo(residual, leverage, size + 1, trace) / variation
            if errors[size] < errors[best]:
                best = size
            size += 1
            if errors[best] < EXACT:
                break
        term, step = _next_term(correlation, slope, level, free)
        if term >= 0:
            level -= step
            add_multiple(correlation, -step, slope)
    return order[:size], errors[:size]


@kernel
def _start(psi: Array, constant: Array, residual: Array, free: Array, correlation: Array) -> float:
    """Fill in each term's scale and first correlation; return the largest."""
    level = 0.0
    for j in range(1, len(psi)):
        square = dot(psi[j], psi[j])
        centred = square - dot(psi[j], constant) ** 2
        if centred > 1e-12 * square:
            free[j] = centred**-0.5
            correlation[j] = dot(psi[j], residual) * free[j]
            level = max(level, abs(correlation[j]))
    return level


@kernel
def _slopes(psi: NDArray[Any], direction: NDArray[Any], free: Array, slope: Array) -> None:
    """How fast each free term's correlation changes along the direction, in their precision."""
    for j in range(len(psi)):
        if free[j] > 0:
            total = psi.dtype.type(0)
            for i in range(len(direction)):
                total += psi[j, i] * direction[i]
            slope[j] = total * free[j]
