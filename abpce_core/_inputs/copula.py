"""Dependence between inputs: the Gaussian copula, and any other."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from scipy import special

from abpce_core._errors import InputError
from abpce_core._support import Array

Group = tuple[list[str], Array]  # inputs, and a factor F whose F F' is their correlation matrix

_SINGULAR = 1e-10  # an eigenvalue below this is 0
_ALL_VARIANCE = 1 - 1e-8  # of a singular matrix; the rest is rounding
_CONTRADICTION = -1e-7  # for each input: an eigenvalue below this is more than rounding
_LEAST_UNIFORM = 1e-15  # a copula's transform need not take 0 and 1


def principal_factor(matrix: Array, variance: float, most: int) -> tuple[Array, float]:
    """F with F F' near `matrix`, in few columns (Karhunen-Loeve); and the share that they keep.

    The rows are scaled back to unit length, so that each input keeps its distribution.
    """
    from scipy.linalg import eigh

    # A store must mean the same on every machine. Slightly uneven weights part equal eigenvalues,
    # and their ramp settles each vector's sign.
    size = len(matrix)
    ramp = np.sqrt(np.arange(1, size + 1) / size)
    weights = 1 + 1e-3 * ramp
    values, vectors = eigh(
        matrix * np.outer(weights, weights), subset_by_index=(max(size - most, 0), size - 1)
    )
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1]
    wanted = min(variance, _ALL_VARIANCE) * weights @ weights
    count = np.searchsorted(np.cumsum(values), wanted) + 1
    values, vectors = values[:count], vectors[:, :count]
    signs = np.where(np.sin(7 * ramp) @ vectors < 0, -1, 1)
    factor = vectors * signs * np.sqrt(values) / weights[:, None]
    kept = (factor**2).sum(axis=1)
    if kept.min() < 0.5:
        raise InputError(
            f"{factor.shape[1]} directions keep only {kept.min():.0%} of the variance at some "
            f"point. Ask for more by variance=0.95, or give a longer correlation length."
        )
    return factor / np.sqrt(kept)[:, None], float(kept.mean())


def groups_of(matrix: Array, names: list[str]) -> list[Group]:
    """Inputs with this correlation matrix, as independent groups. A regular one is kept whole."""
    smallest = np.linalg.eigvalsh(matrix).min(initial=1)
    if smallest >= _SINGULAR:
        return [(names, np.asarray(np.linalg.cholesky(matrix)))]
    if smallest < _CONTRADICTION * len(matrix):
        raise InputError(
            f"The correlations contradict each other: the matrix must be positive semi-definite, "
            f"but its smallest eigenvalue is {smallest:.3g}. Are they rounded too hard?"
        )
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(matrix != 0)
    groups = []
    for label in range(count):
        rows = np.flatnonzero(labels == label)
        factor, _ = principal_factor(matrix[np.ix_(rows, rows)], 1, len(rows))
        groups.append(([names[row] for row in rows], factor))
    return groups


class GaussianCopula:
    """Maps independent standard normals to correlated normal scores, and back."""

    def __init__(self, names: Iterable[str], groups: list[Group]) -> None:
        row_of, blocks = {name: row for row, name in enumerate(names)}, []
        for members, part in groups:
            block = np.zeros((len(row_of), part.shape[1]))
            block[[row_of[name] for name in members]] = part
            blocks.append(block)
        factor = np.hstack(blocks)
        # Each direction takes the place of the first input that it moves.
        self.factor = factor[:, np.argsort((factor != 0).argmax(axis=0), kind="stable")]

    def to_scores(self, u: Array) -> Array:
        return u @ self.factor.T

    def to_independent(self, z: Array) -> Array:
        """With fewer columns than rows, the nearest point."""
        if len(self.factor) == self.factor.shape[1]:
            return np.asarray(np.linalg.solve(self.factor, z.T).T)
        return np.asarray(np.linalg.lstsq(self.factor, z.T, rcond=None)[0].T)


class RosenblattCopula:
    """The same by a Rosenblatt transform of (n, D) uniforms, as of pyvinecopulib's `Vinecop`."""

    def __init__(self, copula: Any, dimension: int) -> None:
        self.copula, u = copula, np.sin(np.arange(5.0 * dimension)).reshape(5, dimension)
        try:
            back = self.to_independent(self.to_scores(u))
        except Exception as error:
            raise InputError(
                f"copula must have rosenblatt() and inverse_rosenblatt() for the {dimension} "
                f"random inputs, as a vine copula does: {error}"
            ) from error
        if back.shape != u.shape or not np.allclose(back, u, atol=1e-3):
            raise InputError("The copula's rosenblatt() does not undo its inverse_rosenblatt().")

    def to_scores(self, u: Array) -> Array:
        return _through(self.copula.inverse_rosenblatt, u)

    def to_independent(self, z: Array) -> Array:
        return _through(self.copula.rosenblatt, z)


def _through(transform: Callable[[Array], Array], scores: Array) -> Array:
    if len(scores) == 0:
        return scores
    inside = _LEAST_UNIFORM, 1 - _LEAST_UNIFORM
    uniforms = transform(np.asfortranarray(np.clip(special.ndtr(scores), *inside)))
    if np.isnan(uniforms).any():
        raise InputError("The copula's transform gave NaN.")
    return np.asarray(special.ndtri(np.clip(uniforms, *inside)))
