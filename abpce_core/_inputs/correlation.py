"""Correlations as they are stated, and the Gaussian copula's that they mean."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from abpce_core._errors import InputError
from abpce_core._inputs.marginal import Marginal, is_discrete
from abpce_core._support import Array, by_label, floats, real

Correlation = Mapping[tuple[str, str], float] | ArrayLike


def correlation_matrix(given: Correlation, names: tuple[str, ...], random: list[str]) -> Array:
    """The checked matrix over the random inputs, from named pairs or from a matrix."""
    if isinstance(given, Mapping):
        matrix, labels = _from_pairs(given, names), list(names)
    else:
        matrix = floats(given, "correlation")
        labels = list(names) if matrix.shape == (len(names),) * 2 else random
        if set(getattr(given, "columns", ())) & set(names):  # as from DataFrame.corr()
            columns_in_order = by_label(given, labels, "correlation")
            matrix = floats(by_label(columns_in_order.T, labels, "correlation").T, "correlation")
    if matrix.shape != (len(labels),) * 2:
        raise InputError(
            f"correlation must be named pairs or a {len(random)} x {len(random)} matrix over "
            f"{', '.join(random)}; got shape {matrix.shape}."
        )
    for i, j in np.argwhere(
        np.triu((matrix != 0) | (matrix.T != 0) | np.eye(len(labels), dtype=bool))
    ):
        value, pair = matrix[i, j], f"The correlation of {labels[i]!r} and {labels[j]!r}"
        if i == j and not abs(value - 1) < 1e-9:
            raise InputError(f"The correlation of {labels[i]!r} with itself is {value:g}, not 1.")
        if i != j and not abs(value) <= 1 + 1e-12:
            raise InputError(f"{pair} is {value:g}; it must lie between -1 and 1.")
        if not abs(value - matrix[j, i]) < 1e-9:
            raise InputError(f"{pair} is not symmetric: {value:g} and {matrix[j, i]:g}.")
        if i != j and value != 0 and not (labels[i] in random and labels[j] in random):
            raise InputError(
                f"{pair} is {value:g}, but a constant cannot be correlated, nor a field or a "
                f"Conditional."
            )
    kept = [labels.index(name) for name in random]
    return matrix[np.ix_(kept, kept)]


def _from_pairs(pairs: Mapping[tuple[str, str], float], names: tuple[str, ...]) -> Array:
    matrix = np.eye(len(names))
    for pair, value in pairs.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"A correlation is keyed by a pair of input names, not {pair!r}.")
        for name in pair:
            if name not in names:
                raise InputError.unknown("input in correlation", name, names)
        i, j = names.index(pair[0]), names.index(pair[1])
        matrix[i, j] = real(value, f"The correlation of {pair}")
        if pair[::-1] not in pairs:
            matrix[j, i] = matrix[i, j]
    return matrix


def from_spearman(spearman: Array) -> Array:
    """The copula correlations that give these rank correlations."""
    return np.where(np.abs(spearman) == 1, spearman, 2 * np.sin(np.pi / 6 * spearman))


def copula_correlation(
    stated: Array, marginals: Mapping[str, Marginal], *, pearson: bool, spearman: bool
) -> Array:
    if pearson and spearman:
        raise InputError("The correlations are either Pearson's or Spearman's, not both.")
    if not (pearson or spearman):
        return stated
    for (name, marginal), row in zip(marginals.items(), stated, strict=True):
        has_ties = is_discrete(marginal) if pearson else marginal.atoms is not None
        if has_ties and np.count_nonzero(row) > 1:
            raise InputError(
                f"Input {name!r} has values that repeat, for which Pearson's and Spearman's "
                f"coefficients are not converted. State the correlation of the copula itself."
            )
    return nataf(stated, marginals) if pearson else from_spearman(stated)


def nataf(pearson: Array, marginals: Mapping[str, Marginal]) -> Array:
    """The copula correlations that give these Pearson correlations.

    By Mehler's formula the Pearson correlation is the power series sum(a_k b_k rho^k), with a and
    b the Hermite coefficients of the two standardised variables.
    """
    from scipy.optimize import brentq

    names, matrix = list(marginals), np.eye(len(marginals))
    correlated = np.flatnonzero(np.count_nonzero(pearson, axis=1) > 1)
    terms = {i: _hermite_coefficients(names[i], marginals[names[i]]) for i in correlated}
    for i, j in np.argwhere(np.triu(pearson, 1)):
        series = np.polynomial.Polynomial(terms[i] * terms[j])
        if ends := [end for end in (-1, 1) if abs(series(end) - pearson[i, j]) < 1e-9]:
            matrix[i, j] = matrix[j, i] = ends[0]
            continue
        if not series(-1) < pearson[i, j] < series(1):
            raise InputError(
                f"A Pearson correlation of {pearson[i, j]:g} between {names[i]!r} and "
                f"{names[j]!r} cannot be reached: their marginals allow at least "
                f"{series(-1):.2e} and at most {series(1):.2e}."
            )
        matrix[i, j] = matrix[j, i] = brentq(series - pearson[i, j], -1, 1, xtol=1e-14)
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
