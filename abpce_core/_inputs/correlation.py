"""Correlations as they are stated, and the Gaussian copula's that they mean."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs.marginal import Marginal, is_discrete
from abpce_core._support import Array, by_label, floats, real

Correlation = Mapping[tuple[str, str], float] | ArrayLike

_ROUNDING = 1e-9  # of a matrix that was computed


def correlation_matrix(given: Correlation, names: list[str], random: list[str]) -> Array:
    """The checked matrix over the random inputs, from named pairs or from a matrix."""
    matrix = (
        _from_pairs(given, names) if isinstance(given, Mapping) else floats(given, "correlation")
    )
    labels = names if matrix.shape == (len(names),) * 2 else random
    if matrix.shape != (len(labels),) * 2:
        raise InputError(
            f"correlation must be named pairs or a {len(random)} x {len(random)} matrix over "
            f"{', '.join(random)}; got shape {matrix.shape}."
        )
    if set(getattr(given, "columns", ())) & set(names):  # as from DataFrame.corr()
        columns_in_order = by_label(given, labels, "correlation")
        matrix = floats(by_label(columns_in_order.T, labels, "correlation").T, "correlation")
    for i, j in np.argwhere(matrix != np.eye(len(labels))):
        value, pair = matrix[i, j], f"The correlation of {labels[i]!r} and {labels[j]!r}"
        if i == j and not abs(value - 1) < _ROUNDING:
            raise InputError(f"The correlation of {labels[i]!r} with itself is {value:g}, not 1.")
        if i != j and not abs(value) <= 1 + 1e-12:
            raise InputError(f"{pair} is {value:g}; it must lie between -1 and 1.")
        if not abs(value - matrix[j, i]) < _ROUNDING:
            raise InputError(f"{pair} is not symmetric: {value:g} and {matrix[j, i]:g}.")
        if i != j and not (labels[i] in random and labels[j] in random):
            raise InputError(
                f"{pair} is {value:g}, but a constant cannot be correlated, nor a field or a "
                f"Conditional."
            )
    kept = [labels.index(name) for name in random]
    return matrix[np.ix_(kept, kept)]


def pairs_of(matrix: Array, names: list[str]) -> dict[tuple[str, str], float]:
    return {(names[i], names[j]): float(matrix[i, j]) for i, j in np.argwhere(np.triu(matrix, 1))}


def _from_pairs(pairs: Mapping[tuple[str, str], float], names: list[str]) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"A correlation is keyed by a pair of input names, not {pair!r}.")
        for name in pair:
            if name not in names:
                raise InputError.unknown("input in correlation", name, names)
        i, j = map(names.index, pair)
        matrix[i, j] = real(value, f"The correlation of {pair}")
        if pair[::-1] not in pairs:
            matrix[j, i] = matrix[i, j]
    return matrix


def copula_correlation(
    stated: Array, marginals: Mapping[str, Marginal], pearson: bool, spearman: bool
) -> Array:
    if not (pearson or spearman):
        return stated
    correlated = {}
    for row, (name, marginal) in enumerate(marginals.items()):
        if np.count_nonzero(stated[row]) > 1:
            correlated[row] = name, marginal
            if is_discrete(marginal) if pearson else marginal.atoms:
                raise InputError(
                    f"Input {name!r} has values that repeat, for which Pearson's and Spearman's "
                    f"coefficients are not converted. State the correlation of the copula itself."
                )
    if pearson:
        return _nataf(stated, correlated)
    return np.where(abs(stated) == 1, stated, 2 * np.sin(np.pi / 6 * stated))


def _nataf(pearson: Array, correlated: dict[int, tuple[str, Marginal]]) -> Array:
    """The copula correlations that give these Pearson correlations.

    By Mehler's formula the Pearson correlation is the power series sum(a_k b_k rho^k), with a and
    b the Hermite coefficients of the two standardised variables.
    """
    from scipy.optimize import brentq

    matrix = np.eye(len(pearson))
    terms = {row: _hermite_coefficients(*each) for row, each in correlated.items()}
    for i, j in np.argwhere(np.triu(pearson, 1)):
        series, wanted = np.polynomial.Polynomial(terms[i] * terms[j]), pearson[i, j]
        ends = [end for end in (-1, 1) if abs(series(end) - wanted) < _ROUNDING]
        if not ends and not series(-1) < wanted < series(1):
            raise InputError(
                f"A Pearson correlation of {wanted:g} between {correlated[i][0]!r} and "
                f"{correlated[j][0]!r} cannot be reached: their marginals allow at least "
                f"{series(-1):.2e} and at most {series(1):.2e}."
            )
        matrix[i, j] = matrix[j, i] = (
            ends[0] if ends else brentq(series - wanted, -1, 1, xtol=1e-14)
        )
    return matrix


def _hermite_coefficients(name: str, marginal: Marginal, count: int = 150) -> Array:
    z = np.linspace(-24, 24, 1201)
    root_weight = np.exp(-(z**2) / 4)
    root_weight /= np.linalg.norm(root_weight)
    with np.errstate(all="ignore"):
        x = marginal.from_score(z)
        x = (x - x @ root_weight**2) * root_weight
        x /= np.linalg.norm(x)
    if not max(abs(x[0]), abs(x[-1])) < 1e-5:
        raise InputError(f"Input {name!r} has no finite variance, and so no Pearson correlation.")
    coefficients, previous, current = np.empty(count), np.zeros_like(z), root_weight
    for k in range(count):
        coefficients[k] = x @ current
        previous, current = current, (z * current - np.sqrt(k) * previous) / np.sqrt(k + 1)
    return coefficients
