"""Types of arrays, and small operations on them that numpy spells at length."""

from collections.abc import Callable
from typing import cast

import numpy as np
from numpy.typing import NDArray

from abpce_core import Array

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Singles = NDArray[np.float32]

_ROWS = 512  # points whose terms stay in the cache


def blocks(u: Array, rows: int = _ROWS) -> list[Array]:
    """At least one, so that no points give an empty result of the right shape."""
    return [u[start : start + rows] for start in range(0, max(len(u), 1), rows)]


def by_blocks(evaluate: Callable[[Array], Array], u: Array) -> Array:
    """`evaluate(u)`, a few points at a time."""
    return np.concatenate([evaluate(block) for block in blocks(u)])


def norms(vectors: Array) -> Array:
    """The length of each row."""
    return np.linalg.norm(vectors, axis=1)


def unit_rows(vectors: Array, floor: float = 1e-300) -> Array:
    """Each row over its length. The `floor` is added to that, so that a row of zeros stays so."""
    return vectors / (norms(vectors)[:, None] + floor)


def rms(values: Array) -> float:
    """The root mean square."""
    return float(np.sqrt(np.mean(values**2)))


def as_signs(y: Array) -> Array:
    """Values of which only the sign counts: inf for a safe run, and -inf for a failure."""
    return np.where(y > 0, np.inf, -np.inf)


def least_squares(terms: Array, y: Array) -> Array:
    """The coefficients (P,) of the terms (P, N)."""
    return cast(Array, np.linalg.lstsq(terms.T, y, rcond=None)[0])
