"""The statistics of a fit, by randomised quasi-Monte Carlo.

The indices are those of Saltelli et al. (2010), as `scipy.stats.sobol_indices` has them. They take
the response at two samples A and B, and at A with the columns of each group of inputs taken from B.
"""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, Inputs
from abpce_questions._events.spaces import slopes_of

SCORES = np.linspace(-3.1, 3.1, 249)  # of the quantiles that are kept
# The rows of an array of statistics. Each group has its first-order index, and then its total one.
MEAN, STD = range(2)
QUANTILES, INDICES = slice(2, 2 + len(SCORES)), slice(2 + len(SCORES), None)
_EDGE = 1e-12  # a scrambled point may be 0

Columns = NDArray[np.bool_]


def groups_of(inputs: Inputs) -> dict[tuple[str, ...], Columns]:
    """The names of inputs that depend on each other, and which columns of u are theirs."""
    from scipy.sparse.csgraph import connected_components

    slopes = slopes_of(inputs)
    moves = {name: own.any(axis=0) | (inputs.copula is not None) for name, own in slopes.items()}
    for name, parents in inputs.parents.items():
        for parent in parents:  # which may be a point of a field, or a constant
            moves[name] |= moves.get(parent, moves.get(parent.rpartition("[")[0], False))
    names, table = np.array([*moves], dtype=object), np.array([*moves.values()])
    count, labels = connected_components(table @ table.T, directed=False)
    return {tuple(names[labels == n]): table[labels == n].any(axis=0) for n in range(count)}


def normal_sample(size: int, dimension: int, rng: np.random.Generator) -> Array:
    from scipy.stats import qmc

    return special.ndtri(qmc.Sobol(dimension, seed=rng).random(size).clip(_EDGE, 1 - _EDGE))


def statistics_of(
    evaluate: Callable[[Array], Array], sample: Array, groups: Iterable[Columns], for_indices: int
) -> Array:
    """`sample` holds A and B side by side. `evaluate` and the result have a column for each fit.

    The indices take a pass for each group, so they get only the first so many points.
    """
    a, b = np.hsplit(sample, 2)
    values = evaluate(a)
    rows = [values.mean(axis=0), values.std(axis=0), *np.quantile(values, special.ndtr(SCORES), 0)]
    a, b = a[:for_indices], b[:for_indices]
    at_a, at_b = values[:for_indices], evaluate(b)
    both = np.vstack([at_a, at_b])
    centred, variance = at_b - both.mean(axis=0), both.var(axis=0) + 1e-300  # it may be constant
    for columns in groups:
        change = evaluate(np.where(np.append(columns, False), b, a)) - at_a
        rows += [
            (centred * change).mean(axis=0) / variance,
            (change**2).mean(axis=0) / variance / 2,
        ]
    return np.array(rows)
