"""The statistics of a fit, by randomised quasi-Monte Carlo.

The indices are scipy's estimates, after Saltelli et al. (2010). They take the response at two
samples A and B, and at A with the columns of each group of inputs taken from B.
"""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Inputs

SCORES = np.linspace(-3.1, 3.1, 249)  # of the quantiles that are kept
_EDGE = 1e-12  # a scrambled point may be 0


@attrs.frozen
class Group:
    """Inputs that depend on each other, and their columns of u."""

    names: tuple[str, ...]
    columns: tuple[int, ...]


def groups_of(inputs: Inputs) -> list[Group]:
    from scipy.sparse.csgraph import connected_components

    random = [name for name, entry in inputs.stated.items() if not isinstance(entry, int | float)]
    owners = {
        inputs.names[c]: n for n, name in enumerate(random) for c in np.ravel(inputs.columns[name])
    }
    moves = np.zeros((len(random), inputs.dimension), dtype=bool)
    for name, row in zip(inputs.marginals, inputs.scores(np.eye(inputs.dimension)).T, strict=True):
        moves[owners[name]] |= (row != 0) | (inputs.copula is not None)
    linked = moves @ moves.T
    for name, parents in inputs.parents.items():
        linked[owners[name], [owners[parent] for parent in parents if parent in owners]] = True
    count, labels = connected_components(linked, directed=False)
    members = (np.flatnonzero(labels == label) for label in range(count))
    return [
        Group(tuple(random[n] for n in rows), tuple(np.flatnonzero(moves[rows].any(axis=0))))
        for rows in members
    ]


def normal_sample(size: int, dimension: int, rng: np.random.Generator) -> Array:
    from scipy.stats import qmc

    return special.ndtri(qmc.Sobol(dimension, seed=rng).random(size).clip(_EDGE, 1 - _EDGE))


@attrs.frozen(eq=False)
class Statistics:
    """Each has a last axis, for several fits."""

    mean: Array
    std: Array
    quantiles: Array  # (len(SCORES), ...)
    first: Array  # (groups, ...)
    total: Array

    def __sub__(self, other: "Statistics") -> "Statistics":
        return self.each(np.subtract, other)

    def each(self, change: Callable[..., Array], *others: "Statistics") -> "Statistics":
        fields = (attrs.astuple(own, recurse=False) for own in (self, *others))
        return Statistics(*map(change, *fields))


def statistics_of(
    evaluate: Callable[[Array], Array], sample: Array, groups: list[Group], for_indices: int
) -> Statistics:
    """`sample` holds A and B side by side, and `evaluate` gives a column for each fit.

    The indices take a pass for each group, so they get only the first so many points.
    """
    from scipy.stats import sobol_indices

    a, b = np.hsplit(sample, 2)
    values = evaluate(a)
    a, b, centre = a[:for_indices], b[:for_indices], values.mean(axis=0)

    def mixed(group: Group) -> Array:
        return evaluate(np.where(np.isin(range(a.shape[1]), group.columns), b, a))

    tables: dict[str, Any] = {
        "f_A": values[:for_indices],
        "f_B": evaluate(b),
        "f_AB": [*map(mixed, groups)],
    }
    # scipy cannot take a lone index, so each fit is given twice.
    twice = {
        name: np.tile(np.subtract(t, centre), 2).swapaxes(-1, -2) for name, t in tables.items()
    }
    with np.errstate(all="ignore"):  # a response may be constant
        found = sobol_indices(func=twice, n=for_indices)
    first, total = (
        np.nan_to_num(np.reshape(indices, (-1, len(groups)))[: len(centre)].T)
        for indices in (found.first_order, found.total_order)
    )
    quantiles = np.quantile(values, special.ndtr(SCORES), axis=0)
    return Statistics(centre, values.std(axis=0), quantiles, first, total)
