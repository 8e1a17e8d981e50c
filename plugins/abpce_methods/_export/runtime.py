"""A surrogate of a model, written by abpce. It needs only numpy and scipy.

    predict(E=30.0, P=[100, 120])      each response by its name, and the limit state as "g"
    std(E=30.0, P=[100, 120])          the standard deviation of each of those predictions
    is_supported(E=30.0, P=120)        false where the runs say too little of a point

Each also takes one table: a mapping, a DataFrame, or an array with the columns of INPUTS.
INPUTS, RESPONSES, UNITS and FINGERPRINT stand below the functions, and the numbers come last.

A fit is a function of `Points`. It gives a row for each point: the best prediction, followed by
the replicates if those are wanted. Their scatter is the doubt of the fit.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate
from scipy.spatial.distance import cdist

Array = NDArray[Any]
Function = Callable[..., Any]
Responses = tuple[Function, Mapping[str, Any]]  # a fit, with each name's rows in it

_VALUES = 2_000_000  # at a time, which bounds the memory
_ROUNDING = 1e-5  # relative error of a number printed with six digits
_LARGEST_EXPONENT = 60.0  # it keeps a replicate finite far from the runs
_TOO_UNSURE = 0.2  # a standard deviation, as a share of the scatter among the runs


class Points(NamedTuple):
    x: Array  # (n, M) in physical units
    u: Array  # (n, D) as independent standard normals
    with_replicates: bool

    def of(self, weights: Array) -> Array:
        """Of weights for the best prediction and the replicates, those that are wanted."""
        return weights if self.with_replicates else weights[..., :1]


# From physical units to standard normals


def to_standard(x: Array, scores: list[Function], to_independent: Array) -> Array:
    return np.hstack([score(x) for score in scores]) @ to_independent


def score(
    x: Array, columns: list[int], values: Array, scores: Array, support: list[float] | None
) -> Array:
    """Phi^-1(F(x)) of these columns, from a table. Without a `support`, only its values occur."""
    given = x[:, columns]
    if support is None:
        possible = values[np.searchsorted((values[1:] + values[:-1]) / 2, given)]
    else:
        possible = given.clip(support[0], support[1])
    for row, column in np.argwhere(np.abs(given - possible) > _ROUNDING * np.abs(possible)):
        raise ValueError(f"Input {columns[column]} of INPUTS is never {given[row, column]:g}.")
    if support is None:
        return np.interp(possible, values, scores)
    return interpolate.PchipInterpolator(values, scores)(given.clip(values[0], values[-1]))


def conditional_score(
    x: Array, column: int, parents: list[int], grid: list[Array], tables: Array
) -> Array:
    """The same, with a table of values and scores at each point of a grid of the parents."""
    between = interpolate.RegularGridInterpolator(grid, tables, bounds_error=False, fill_value=None)
    pairs = zip(x[:, column], between(x[:, parents]), strict=True)
    return np.array([np.interp(value, *table) for value, table in pairs])[:, None]


def times(u: Array, matrix: Array) -> Array:
    return u @ matrix


# Terms. Each function gives a row for each term, and a column for each point.


def cubic(z: Array, table: Array, reach: float) -> Array:
    """Lagrange's cubic in an even table from -reach to reach."""
    position = np.clip((z + reach) * (len(table) - 1) / (2 * reach), 1, len(table) - 3)
    j, s = position.astype(int), position % 1
    outer = (table[j + 2] * (s + 1) - table[j - 1] * (s - 2)) * s * (s - 1) / 6
    return outer + (table[j] * (s - 1) - table[j + 1] * s) * (s + 1) * (s - 2) / 2


def own_scale(z: Array, table: Array | None, nodes: Array | None, reach: float) -> Array:
    """An input in the scale of its polynomials; without a table, its normal score."""
    if table is None:
        return z
    return cubic(z, table, reach) if nodes is None else np.interp(z, nodes, table)


def two_scales(u: Array, to_scores: Array | None, tables: list[Array], reach: float) -> Array:
    """Each input on one scale, and then each one's change from its logarithm to its value."""
    z = np.tile(u.T if to_scores is None else to_scores @ u.T, (2, 1))
    return np.array([cubic(own, table, reach) for own, table in zip(z, tables, strict=True)])


def products(u: Array, variables: Function, factors: Array) -> Array:
    first = np.vstack([np.ones(len(u)), variables(u)])
    return np.vstack([first, first[factors].prod(axis=1)])


def boundary_terms(
    u: Array,
    own_scales: dict[int, Function],
    left: Array,
    right: Array,
    frequencies: Array,
    phases: Array,
) -> Array:
    own = [scale(u[:, column]) for column, scale in own_scales.items()]
    squares, cosines = (u @ left) * (u @ right), np.cos(u @ frequencies + phases)
    return np.vstack([np.ones(len(u)), u.T, *own, squares.T, cosines.T])


def cosine_waves(t: Array, frequencies: Array, phases: Array, heights: Array) -> Array:
    return heights[:, None] * np.cos(2 * np.pi * (frequencies @ t + phases[:, None]))


# Trends. Each gives the coordinates of a Kriging residual, and the terms.


def polynomials(
    u: Array, families: list[Function], recurrences: list[Array], rows: Array
) -> tuple[Array, Array]:
    """Products of orthonormal polynomials, by b[k+1] p[k+1] = (t - a[k]) p[k] - b[k] p[k-1]."""
    variables = np.array([scale(z) for z, scale in zip(u.T, families, strict=True)])
    table = [np.ones(len(u))]
    for t, degree, a, b in zip(variables, *recurrences, strict=True):
        before, p = table[0], table[0]  # b[0] is 0
        for k in range(degree):
            before, p = p, ((t - a[k]) * p - b[k] * before) / b[k + 1]
            table.append(p)
    return variables, np.array(table)[rows].prod(axis=1)


def power_law(u: Array, of: Function) -> tuple[Array, Array]:
    both = of(u)
    return both[: len(both) // 2], np.vstack([np.ones(len(u)), both])


def ridge(u: Array, of: Function, directions: Array) -> tuple[Array, Array]:
    """The `directions` (1 + squares, D) have unit length, and the plane's comes first."""
    t = of(u)[: directions.shape[1]]
    along = directions @ t
    return along, np.vstack([np.ones(len(u)), t, *(each * t for each in along[1:])])


# Fits


def expansion(
    at: Points, basis: Function, coefficients: Array, replicate_coefficients: Array
) -> Array:
    _, terms = basis(at.u)
    return terms.T @ at.of(np.column_stack([coefficients, replicate_coefficients]))


def boundary(at: Points, features: Function, weights: Array) -> Array:
    return features(at.u).T @ at.of(weights)


def least_of_pieces(
    at: Points, terms: Function, unit: float, chosen: Array, best: Array, changes: Array
) -> Array:
    weights = np.dstack([best, best[:, :, None] + changes])
    return unit * (terms(at.u)[chosen].swapaxes(1, 2) @ at.of(weights)).min(axis=0)


def kriging_columns(
    u: Array, trend: Function, gaussian: bool, lengths: Array, centres: Array
) -> tuple[Array, Array]:
    """The points' coordinates; and their correlations with the runs, followed by the terms."""
    t, terms = trend(u)
    t = t / lengths[:, None]
    distance = cdist(centres.T, t.T)
    r = np.sqrt(5) * distance  # of Matern 5/2
    near = np.exp(-(distance**2) / 2) if gaussian else (1 + r + r * r / 3) * np.exp(-r)
    return t, np.vstack([near, terms])


def kriged(
    at: Points,
    columns_at: Function,
    means: Array,
    mixes: Array,
    explained: Array,
    unsure: Array,
    waves: Function,
    errors: Array,
    widest: float,
) -> Array:
    """A Gaussian process around a trend. Its replicates are draws from its posterior.

    Several responses lie along a first axis of the result, of their `means`, and of the `mixes` of
    independent errors that make theirs.
    """
    t, columns = columns_at(at.u)
    best = (means @ columns)[..., None]
    if not at.with_replicates:
        return best
    known = explained @ columns[: len(explained)]
    variance = 1 - (known**2).sum(axis=0) + ((unsure @ columns) ** 2).sum(axis=0)
    sums = waves(t).reshape(-1, len(errors) - len(columns), len(at.u)).sum(axis=0)
    draws = np.vstack([columns, sums]).T @ errors
    draws = (draws / np.sqrt((draws**2).mean(axis=1, keepdims=True) + 1e-300)).clip(-widest, widest)
    independent = [np.roll(draws, -shift, axis=1) for shift in range(mixes.shape[-1])]
    cut = widest * np.linalg.norm(mixes, axis=-1)[..., None, None]
    mixed = np.tensordot(mixes, independent, 1).clip(-cut, cut)
    return np.concatenate([best, best + np.sqrt(variance.clip(1e-12))[:, None] * mixed], axis=-1)


def from_logarithms(at: Points, inner: Function, signs: Array) -> Array:
    """A sign of 0 marks a response that was fitted as it is."""
    values = inner(at).T
    return np.where(signs, signs * np.exp(np.minimum(values, _LARGEST_EXPONENT)), values).T


def combined(at: Points, fits: list[Function], centre: Array, loadings: Array) -> Array:
    return centre[:, None] + np.tensordot(loadings, [fit(at) for fit in fits], 1)


def on_model_inputs(at: Points, values: Function, space: Function) -> Array:
    return values(at._replace(u=space(at.u)))


def mirrored(at: Points, inner: Function) -> Array:
    return -inner(at)


def from_shifted_logarithm(at: Points, inner: Function, bound: float) -> Array:
    return -bound * np.expm1(np.minimum(-inner(at) / bound, _LARGEST_EXPONENT))


def from_reciprocal(at: Points, inner: Function, bound: float, nearest: float) -> Array:
    h = inner(at)
    return h / np.maximum(1 + h / bound, nearest)


def folded(at: Points, inner: Function, bound: float, floor: float) -> Array:
    return np.copysign(np.hypot(inner(at), floor), bound) - bound


def from_signed_logarithm(at: Points, inner: Function, knee: float) -> Array:
    return knee * np.sinh(np.clip(inner(at) / knee, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def with_collapses(
    at: Points, values: Function, features: Function, weights: Array, mixes: Array, follows_f: Array
) -> Array:
    """The lesser of the fit f to the values, and a function that is negative at a collapse."""
    unmixed = values(at._replace(with_replicates=bool(at.of(mixes).any())))
    f = unmixed[:, :1]
    if unmixed.shape[1] > 1:
        f = f + (unmixed[:, 1:] - f) @ at.of(mixes)
    return np.minimum(f, boundary(at, features, weights) + at.of(follows_f) * f)


def on_lattice(
    at: Points, inner: Function, seen: dict[int, Array], size: float, runs: Array, told: Array
) -> Array:
    """A value of a discrete input that no run had is in doubt. The `runs` keep what was told."""
    values = inner(at)
    is_new = np.zeros(len(values), dtype=bool)
    for column, known in seen.items():
        is_new |= ~np.isclose(at.x[:, [column]], known, _ROUNDING, 0).any(axis=1)
    values[:, 1:] += size * np.outer(is_new, np.linspace(-1, 1, values.shape[1] - 1))
    rows, same = np.nonzero(cdist(at.u, runs) < _ROUNDING)
    values[rows] = told[same, None]
    return values


# Formulas and systems


def deciding(values: Array, k: int | None, cut_sets: list[list[int]]) -> Array:
    """The row that decides: the k-th least, the greatest if k is None, or the least cut set."""
    if cut_sets:
        values = np.array([values[each].max(axis=0) for each in cut_sets])
    return np.sort(values, axis=0)[k - 1 if k else -1]


def of_system(at: Points, fits: list[Function], system: Function) -> Array:
    return system(np.array([fit(at) for fit in fits]))


def at_once(named: Mapping[str, Array], function: Function) -> Array:
    """The values of g (G, n). Each argument has the points along its last axis."""
    count = next(iter(named.values())).shape[-1]
    return np.concatenate([np.reshape(g, (-1, count)) for g in function(named)])


def one_by_one(named: Mapping[str, Array], function: Function) -> Array:
    count = next(iter(named.values())).shape[-1]
    points = ({name: values.T[point] for name, values in named.items()} for point in range(count))
    return np.transpose([np.concatenate(function(point), axis=None) for point in points])


def through_formula(
    at: Points,
    responses: Responses,
    inputs: dict[str, Any],
    formula: Function,
    system: Function,
    large: float,
) -> Array:
    fit, places = responses
    values = fit(at)
    count = values.shape[2]
    x, values = np.repeat(at.x, count, axis=0).T, values.reshape(len(values), -1)
    named = {name: x[own] for name, own in inputs.items()}
    named |= {name: values[own] for name, own in places.items()}
    with np.errstate(all="ignore"):
        parts = np.nan_to_num(formula(named), nan=-large, posinf=large, neginf=-large)
    return system(parts).reshape(-1, count)


class Model(NamedTuple):
    """All fits, in physical units."""

    names: list[str]  # of the columns of x
    fields: dict[str, list[int]]
    constants: dict[str, float]
    to_standard: Function
    responses: list[Responses]
    calibration: float  # how far the forecasts missed, in spreads of their replicates
    reach: Array  # (2, M) the least and the greatest values that the runs support
    scatter: dict[str, Any]  # of each response among the runs

    def table(self, points: Any, named: Mapping[str, Any]) -> Array:
        """With the inputs along its last axis."""
        if points is not None and not hasattr(points, "keys"):
            x = np.asarray(points, dtype=float)
            if named or x.shape[-1:] != (len(self.names),):
                raise ValueError(f"An array must stand alone, with the columns {self.names}.")
            return x
        for name in named.keys() - {*self.names, *self.fields}:
            raise ValueError(f"There is no input {name!r}.")
        given = {**self.constants, **({} if points is None else points), **named}
        for name in self.fields.keys() & given.keys():
            columns = [self.names[column] for column in self.fields[name]]
            values = np.asarray(given[name], dtype=float)
            if values.shape[-1:] != (len(columns),):
                raise ValueError(f"The field {name!r} takes {len(columns)} values in each row.")
            given |= zip(columns, np.moveaxis(values, -1, 0), strict=True)
        for name in (name for name in self.names if name not in given):
            raise ValueError(f"The input {name!r} is missing.")
        for name, value in self.constants.items():
            if not np.allclose(given[name], value, _ROUNDING, 0):
                raise ValueError(f"In every run, {name!r} was the constant {value:g}.")
        return np.stack(np.broadcast_arrays(*(given[n] for n in self.names)), axis=-1).astype(float)

    def _at(self, x: Array, deviations: bool) -> dict[str, Array]:
        at, found = Points(x, self.to_standard(x), deviations), dict[str, Array]()
        for fit, places in self.responses:
            values = fit(at)
            found |= {name: values[own] for name, own in places.items()}
        if not deviations:
            return {name: values[..., 0].T for name, values in found.items()}
        squares = {name: (values[..., 1:] - values[..., :1]) ** 2 for name, values in found.items()}
        return {name: self.calibration * np.sqrt(s.mean(axis=-1)).T for name, s in squares.items()}

    def evaluate(self, x: Array, deviations: bool) -> dict[str, Array]:
        """Each has the points first, and then any rows."""
        if not np.isfinite(x).all():
            raise ValueError("Every input must be a finite number.")
        rows = x.reshape(-1, len(self.names))
        size = sum(np.size(each) for each in self.scatter.values()) * (100 if deviations else 1)
        step = max(_VALUES // (1000 + size), 1)
        if len(rows) == 0:
            return {name: np.empty((0, *np.shape(each))) for name, each in self.scatter.items()}
        parts = [self._at(rows[n : n + step], deviations) for n in range(0, len(rows), step)]
        found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return {name: v.reshape(x.shape[:-1] + v.shape[1:])[()] for name, v in found.items()}

    def predict(self, points: Any = None, /, **inputs: Any) -> dict[str, Array]:
        return self.evaluate(self.table(points, inputs), deviations=False)

    def std(self, points: Any = None, /, **inputs: Any) -> dict[str, Array]:
        return self.evaluate(self.table(points, inputs), deviations=True)

    def is_supported(self, points: Any = None, /, **inputs: Any) -> Array:
        """Whether each input is within the runs' reach, and no prediction is very unsure."""
        x = self.table(points, inputs)
        found = ((self.reach[0] <= x) & (x <= self.reach[1])).all(axis=-1)
        for name, deviations in self.evaluate(x, deviations=True).items():
            is_sure = deviations <= _TOO_UNSURE * self.scatter[name]
            found &= np.reshape(is_sure, (*x.shape[:-1], -1)).all(axis=-1)
        return found
