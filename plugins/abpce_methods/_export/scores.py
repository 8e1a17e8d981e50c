"""The map from physical units to standard normals, as tables that hold any distribution."""

import itertools
from functools import partial

import numpy as np

from abpce_core import Array, InputError, Inputs, Marginal
from abpce_methods._export import runtime
from abpce_methods._export.parts import Foreign, twin
from abpce_methods._export.runtime import Function

# Scores of a table's entries. Between the close ones it is right to about 1e-7.
_SCORES = np.union1d(np.arange(-8, 8, 1 / 64), np.arange(-37.0, 38.0))
_BESIDE = np.geomspace(1e-12, 0.5, 200)  # an atom's scores, where a whole tail may be crowded
_COARSE_SCORES = np.arange(-6, 6.1, 1 / 8)  # for an input that has a table for each of a grid
_GRID_POINTS, _MOST_ALONG, _PARENTS_REACH = 900, 81, 5.0
_TRIED, _WORST_ERROR = 200, 0.02  # points, and how far the tables may miss their scores


def standardisation(inputs: Inputs) -> Function:
    exact = partial(inputs.to_standard, nearest=True)
    if inputs.copula is not None:
        return Foreign(exact, "a vine copula")
    u = np.random.default_rng(0).standard_normal((_TRIED, inputs.dimension))
    x = inputs.to_physical(u)
    try:
        tabled = _tabled(inputs)
        if np.abs(tabled(x) - exact(x)).max() < _WORST_ERROR:
            return tabled
    except InputError:  # a conditional distribution may not exist at the ends of its grid
        pass
    return Foreign(exact, "a distribution that no table follows, such as one with many parents")


def _tabled(inputs: Inputs) -> Function:
    scores: list[Function] = []
    for (marginal, has_parents), group in itertools.groupby(
        inputs.marginals, lambda name: (inputs.marginals[name], name in inputs.parents)
    ):
        columns = [*map(inputs.names.index, group)]
        scores += [_conditional(inputs, *columns) if has_parents else _plain(marginal, columns)]
    to_independent = np.linalg.pinv(inputs.scores(np.eye(inputs.dimension)))
    return partial(runtime.to_standard, scores=scores, to_independent=to_independent)


def _plain(marginal: Marginal, columns: list[int]) -> Function:
    atoms, z = marginal.atoms, _SCORES
    if atoms and atoms.are_all:
        return twin(runtime.score, atoms, columns=columns, support=None)
    if atoms:
        beside = np.append(atoms.lower[:, None] - _BESIDE, atoms.upper[:, None] + _BESIDE)
        z = np.append(z, beside[abs(beside) < 37])
    with np.errstate(all="ignore"):
        values = np.unique(marginal.from_score(z))
        values = values[np.abs(values) < 1e100]
        scores = marginal.to_score(values)
    apart = np.append(True, np.diff(values) > 1e-100)  # or the slopes would overflow
    kept = np.isfinite(scores) & apart
    return twin(
        runtime.score,
        columns=columns,
        values=values[kept],
        scores=scores[kept],
        support=marginal.support,
    )


def _conditional(inputs: Inputs, column: int) -> Function:
    name = inputs.names[column]
    parents = inputs.parents[name]
    varied = [parent for parent in parents if parent in inputs.marginals]
    along = min(round(_GRID_POINTS ** (1 / max(len(varied), 1))), _MOST_ALONG)
    z = np.linspace(-_PARENTS_REACH, _PARENTS_REACH, along)
    grid = [np.unique(inputs.marginals[parent].from_score(z)) for parent in varied]

    def table(values: tuple[float, ...]) -> Array:
        given = {**inputs.stated, **dict(zip(varied, values, strict=True))}
        marginal = inputs.stated[name].at([given[parent] for parent in parents])
        x = marginal.from_score(_COARSE_SCORES)
        return np.array([x, marginal.to_score(x).clip(*_COARSE_SCORES[[0, -1]])])

    if not varied:
        return _plain(inputs.stated[name].at([inputs.stated[p] for p in parents]), [column])
    tables = np.reshape([*map(table, itertools.product(*grid))], (*map(len, grid), 2, -1))
    places = [*map(inputs.names.index, varied)]
    return partial(
        runtime.conditional_score, column=column, parents=places, grid=grid, tables=tables
    )
