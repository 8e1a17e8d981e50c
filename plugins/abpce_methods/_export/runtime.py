"""A surrogate of a model, written by abpce. It needs only numpy and scipy.

    predict(E=30.0, P=[100, 120])      each response by its name, and the limit state as "g"
    std(E=30.0, P=[100, 120])          the standard deviation of each of those predictions
    is_supported(E=30.0, P=120)        false where the runs say too little of a point

Each also takes one table: a mapping, a DataFrame, or an array with the columns of INPUTS.
INPUTS, RESPONSES, UNITS and FINGERPRINT stand below the functions, and the numbers come last.

A fit is a function of `Points`. It gives a row for each point: the best prediction, followed by
the replicates if those are wanted. Their scatter is the doubt of the fit.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate
from scipy.spatial.distance import cdist

Array = NDArray[Any]
Function = Callable[..., Any]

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


def to_standard(x: Array, scores: Sequence[Function], to_independent: Array) -> Array:
    return np.hstack([score(x) for score in scores]) @ to_independent


def score(
    x: Array, columns: list[int], values: Array, scores: Array, support: Sequence[float] | None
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


def linear(z: Array, nodes: Array, table: Array) -> Array:
    return np.interp(z, nodes, table)


def variables(u: Array, scales: Sequence[Function | None]) -> Array:
    """Each input in the scale of its polynomials; without one, its normal score."""
    return np.array([scale(z) if scale else z for z, scale in zip(u.T, scales, strict=True)])


def two_scales(u: Array, to_scores: Array, tables: Array, rows: Array, reach: float) -> Array:
    """Each input on one scale, and then each one's change from its logarithm to its value."""
    z = np.tile(to_scores @ u.T, (2, 1))
    return np.array([cubic(own, tables[row], reach) for own, row in zip(z, rows, strict=True)])


def polynomials(u: Array, of: Function, a: Array, b: Array, which: Array, degrees: Array) -> Array:
    """Products of orthonormal polynomials, by b[k+1] p[k+1] = (t - a[k]) p[k] - b[k] p[k-1]."""
    t = of(u)
    table = [np.zeros_like(t), np.ones_like(t)]
    for k in range(degrees.max()):
        table.append(((t - a[:, [k]]) * table[-1] - b[:, [k]] * table[-2]) / b[:, [k + 1]])
    return np.array(table[1:])[degrees, which].prod(axis=1)


def products(u: Array, of: Function, factors: Array) -> Array:
    first = np.vstack([np.ones(len(u)), of(u)])
    return np.vstack([first, first[factors].prod(axis=1)])


def boundary_terms(
    u: Array, of: Function, own: list[int], left: Array, right: Array, waves: Array, phases: Array
) -> Array:
    squares, cosines = (u @ left) * (u @ right), np.cos(u @ waves + phases)
    return np.vstack([np.ones(len(u)), u.T, of(u)[own], squares.T, cosines.T])


# Trends for Kriging. Each gives the coordinates of the residual, and the terms.


def polynomial_trend(u: Array, of: Function, terms: Function) -> tuple[Array, Array]:
    return of(u), terms(u)


def power_law(u: Array, of: Function) -> tuple[Array, Array]:
    both = of(u)
    return both[: len(both) // 2], np.vstack([np.ones(len(u)), both])


def ridge(u: Array, of: Function, directions: Array) -> tuple[Array, Array]:
    """The `directions` (1 + squares, D) have unit length, and the plane's comes first."""
    t = of(u)[: directions.shape[1]]
    along = directions @ t
    return along, np.vstack([np.ones(len(u)), t, *(each * t for each in along[1:])])


# Fits


def expansion(at: Points, terms: Function, weights: Array) -> Array:
    return terms(at.u).T @ at.of(weights)


def least_of_pieces(at: Points, terms: Function, chosen: Array, weights: Array) -> Array:
    return (terms(at.u)[chosen].swapaxes(1, 2) @ at.of(weights)).min(axis=0)


class Kriging(NamedTuple):
    """A Gaussian process around a trend. Its replicates are draws from its posterior."""

    trend: Function
    is_gaussian: bool  # or else Matern 5/2
    lengths: Array
    centres: Array
    explained: Array
    unsure: Array
    frequencies: Array
    phases: Array
    heights: Array
    draws: Array
    widest: float

    def columns(self, u: Array) -> tuple[Array, Array]:
        """The points' correlations with the runs, followed by the terms; and their coordinates."""
        t, terms = self.trend(u)
        t = t / self.lengths[:, None]
        distance = cdist(self.centres.T, t.T)
        r = np.sqrt(5) * distance
        near = np.exp(-(distance**2) / 2) if self.is_gaussian else (1 + r + r * r / 3) * np.exp(-r)
        return np.vstack([near, terms]), t

    def errors(self, columns: Array, t: Array) -> tuple[Array, Array]:
        """Draws (n, B) of unit size, and the standard deviation (n, 1) over the residual's."""
        explained = self.explained @ columns[: len(self.explained)]
        variance = 1 - (explained**2).sum(axis=0) + ((self.unsure @ columns) ** 2).sum(axis=0)
        angles = 2 * np.pi * (self.frequencies @ t + self.phases[:, None])
        waves = self.heights[:, None] * np.cos(angles)
        sums = waves.reshape(-1, len(self.draws) - len(columns), t.shape[1]).sum(axis=0)
        errors = np.vstack([columns, sums]).T @ self.draws
        errors /= np.sqrt((errors**2).mean(axis=1, keepdims=True) + 1e-300)
        return errors.clip(-self.widest, self.widest), np.sqrt(variance.clip(1e-12))[:, None]


def kriged(at: Points, process: Kriging, means: Array, mixes: Array) -> Array:
    """C responses, shape (C, n, 1 + B). Their errors are `mixes` (C, r) of independent ones."""
    columns, t = process.columns(at.u)
    best = (means @ columns)[:, :, None]
    if not at.with_replicates:
        return best
    errors, deviation = process.errors(columns, t)
    independent = [np.roll(errors, -shift, axis=1) for shift in range(mixes.shape[1])]
    widest = process.widest * np.linalg.norm(mixes, axis=1)[:, None, None]
    mixed = np.tensordot(mixes, independent, 1).clip(-widest, widest)
    return np.dstack([best, best + deviation * mixed])


def first(at: Points, responses: Function) -> Array:
    return responses(at)[0]


def from_logarithms(at: Points, responses: Function, signs: Array) -> Array:
    """A sign of 0 marks a response that was fitted as it is."""
    values, signs = responses(at), signs[:, None, None]
    return np.where(signs, signs * np.exp(np.minimum(values, _LARGEST_EXPONENT)), values)


def combined(at: Points, fits: Sequence[Function], centres: Array, loadings: Array) -> Array:
    return centres[:, None, None] + np.tensordot(loadings, [fit(at) for fit in fits], 1)


def scaled(at: Points, fit: Function, factor: float) -> Array:
    return factor * fit(at)


def on_other_inputs(at: Points, fit: Function, to_model: Function) -> Array:
    return fit(at._replace(u=to_model(at.u)))


def from_shifted_logarithm(at: Points, fit: Function, bound: float) -> Array:
    return -bound * np.expm1(np.minimum(-fit(at) / bound, _LARGEST_EXPONENT))


def from_reciprocal(at: Points, fit: Function, bound: float, nearest: float) -> Array:
    h = fit(at)
    return h / np.maximum(1 + h / bound, nearest)


def folded(at: Points, fit: Function, bound: float, floor: float) -> Array:
    return np.copysign(np.hypot(fit(at), floor), bound) - bound


def from_signed_logarithm(at: Points, fit: Function, knee: float) -> Array:
    return knee * np.sinh(np.clip(fit(at) / knee, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))


def with_collapses(
    at: Points, fit: Function, boundary: Function, mixes: Array, of_f: Array
) -> Array:
    """The lesser of the fit f to the values, and a function that is negative at a collapse."""
    values = fit(at._replace(with_replicates=bool(at.of(mixes).any())))
    f = values[:, :1]
    if values.shape[1] > 1:
        f = f + (values[:, 1:] - f) @ at.of(mixes)
    return np.minimum(f, boundary(at) + at.of(of_f) * f)


def on_lattice(
    at: Points, fit: Function, seen: dict[int, Array], doubt: float, runs: Array, told: Array
) -> Array:
    """A value of a discrete input that no run had is in doubt. The `runs` keep what was told."""
    values = fit(at)
    is_new = np.zeros(len(values), dtype=bool)
    for column, known in seen.items():
        is_new |= ~np.isclose(at.x[:, [column]], known, _ROUNDING, 0).any(axis=1)
    values[:, 1:] += doubt * np.outer(is_new, np.linspace(-1, 1, values.shape[1] - 1))
    rows, same = np.nonzero(cdist(at.u, runs) < _ROUNDING)
    values[rows] = told[same, None]
    return values


# Formulas and systems


def system(values: Array, k: int | None = 1, cut_sets: Sequence[Sequence[int]] = ()) -> Array:
    """The row that decides: the k-th least, the greatest if k is None, or the least cut set."""
    if cut_sets:
        values = np.array([values[list(each)].max(axis=0) for each in cut_sets])
    return np.sort(values, axis=0)[k - 1 if k else -1]


def at_once(named: Mapping[str, Array], function: Function) -> Array:
    """The values of g (G, n). Each argument has the points along its last axis."""
    count = next(iter(named.values())).shape[-1]
    return np.concatenate([np.reshape(g, (-1, count)) for g in function(named)])


def one_by_one(named: Mapping[str, Array], function: Function) -> Array:
    count = next(iter(named.values())).shape[-1]
    points = ({name: values.T[point] for name, values in named.items()} for point in range(count))
    return np.column_stack([np.hstack([*map(np.ravel, function(point))]) for point in points])


def through_formula(
    at: Points,
    responses: Function,
    places: Mapping[str, Any],
    inputs: Mapping[str, Any],
    formula: Function,
    combine: Function,
    large: float,
) -> Array:
    values = responses(at)
    count = values.shape[2]
    x, values = np.repeat(at.x, count, axis=0).T, values.reshape(len(values), -1)
    named = {name: x[own] for name, own in inputs.items()}
    named |= {name: values[own] for name, own in places.items()}
    with np.errstate(all="ignore"):
        parts = np.nan_to_num(formula(named), nan=-large, posinf=large, neginf=-large)
    return combine(parts).reshape(-1, count)


class Model(NamedTuple):
    """All fits, in physical units."""

    names: list[str]  # of the columns of x
    fields: dict[str, list[int]]
    constants: dict[str, float]
    to_standard: Function
    margins: list[Function]  # a fit for each limit state
    combine: Function
    responses: list[tuple[Function, dict[str, Any]]]  # fits, with each name's rows in them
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
        if self.margins:
            found["g"] = self.combine(np.array([fit(at) for fit in self.margins]))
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
        found = {name: np.concatenate([part[name] for part in parts]) for name in self.scatter}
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
