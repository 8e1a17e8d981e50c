"""Products of orthonormal polynomials, and the tiled pass over a pool."""

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Pool, Tally
from abpce_core.kernels import kernel, on_all_cores
from abpce_core.polynomials import Family
from abpce_methods._surrogates.lars import add_multiple
from abpce_methods._surrogates.truncation import STRIDE, Terms

_TILE = 256  # the polynomial table of one tile stays in the first-level cache
_SHARE = 32_768  # points in one task; fixed, so that sums do not depend on the number of cores


@attrs.frozen(eq=False)
class Basis:
    """Multivariate polynomials, as rows into a table of univariate ones. Row 0 is all ones."""

    families: tuple[Family, ...]
    terms: Terms
    _degrees: NDArray[np.int64]  # the highest degree of each variable
    _rows: NDArray[np.int64]
    _a: Array
    _b: Array

    @classmethod
    def of(cls, families: tuple[Family, ...], terms: Terms) -> "Basis":
        width = max(int((terms > 0).sum(axis=1).max()), 2)
        terms = np.hstack([terms, np.zeros((len(terms), 1), dtype=np.int64)])[:, :width]
        variable, degree = np.divmod(terms, STRIDE)
        degrees = np.zeros(len(families), dtype=np.int64)
        np.maximum.at(degrees, variable, degree)
        rows = np.where(degree > 0, (np.cumsum(degrees) - degrees)[variable] + degree, 0)
        a, b = np.array([f.a for f in families]), np.array([f.b for f in families])
        return cls(families, terms, degrees, rows, a, b)

    def subset(self, chosen: NDArray[np.int64]) -> "Basis":
        return Basis.of(self.families, self.terms[chosen])

    def evaluate(self, u: Array) -> Array:
        """Every term at the points `u`, shape (P, n)."""
        t = np.array(u.T, dtype=np.float64, order="C")
        for v, family in enumerate(self.families):
            if self._degrees[v] and not family.in_normal_score:
                t[v] = family.variable(t[v])
        return _evaluate(t, self._degrees, self._a, self._b, self._rows)

    def tally(self, pool: Pool, weights: Array | None, best: Array, replicates: Array) -> Tally:
        """Classifies the pool by the expansions with coefficients `best` and `replicates` (P, B)."""
        own = [v for v, family in enumerate(self.families) if not family.in_normal_score]
        source = np.full(len(self.families), -1)
        source[own] = np.arange(len(own))

        def own_variables() -> Array:
            t = np.empty((len(own), len(pool)))
            for row, v in enumerate(own):
                t[row] = self.families[v].variable(pool.columns[v])  # type: ignore[arg-type]
            return t

        variables = pool.columns, pool.derived(self.families, own_variables), source
        basis = self._degrees, self._a, self._b, self._rows
        # The slack covers rounding, so that screening never changes a count.
        radius = np.linalg.norm(replicates - best[:, None], axis=0).max()
        expansions = best, replicates, radius + 1e-12 * np.linalg.norm(best)
        out = np.empty(len(pool)), np.zeros(len(pool), dtype=np.int16)
        weights = np.empty(0) if weights is None else weights

        def share(start: int) -> Array:
            stop = min(start + _SHARE, len(pool))
            return _pass(start, stop, *variables, *basis, *expansions, weights, *out)

        return Tally(*out, np.sum(on_all_cores(share, range(0, len(pool), _SHARE)), axis=0))


@kernel
def _recur(table: Array, row: int, t: Array, degree: int, a: Array, b: Array) -> None:
    """Write the polynomials of degree 1 to `degree` at `t` into the rows after `row`."""
    for k in range(degree):
        current, previous = table[row + k if k else 0], table[row + k - 1 if k > 1 else 0]
        following, shift, back, scale = table[row + k + 1], a[k], b[k], 1 / b[k + 1]
        for i in range(len(t)):
            following[i] = ((t[i] - shift) * current[i] - back * previous[i]) * scale


@kernel
def _product(table: Array, rows: NDArray[np.int64], out: Array) -> None:
    first, second = table[rows[0]], table[rows[1]]
    for i in range(len(out)):
        out[i] = first[i] * second[i]
    for factor in range(2, len(rows)):
        if rows[factor]:
            more = table[rows[factor]]
            for i in range(len(out)):
                out[i] *= more[i]


@kernel
def _evaluate(
    t: Array, degrees: NDArray[np.int64], a: Array, b: Array, rows: NDArray[np.int64]
) -> Array:
    n = t.shape[1]
    table, psi = np.ones((degrees.sum() + 1, min(n, _TILE))), np.empty((len(rows), n))
    for start in range(0, n, _TILE):
        stop, row = min(start + _TILE, n), 0
        for v in range(len(degrees)):
            _recur(table, row, t[v, start:stop], degrees[v], a[v], b[v])
            row += degrees[v]
        for term in range(len(rows)):
            _product(table, rows[term], psi[term, start:stop])
    return psi


@kernel
def _pass(
    first: int,
    last: int,
    scores: NDArray[np.float32],
    own: Array,
    source: NDArray[np.int64],
    degrees: NDArray[np.int64],
    a: Array,
    b: Array,
    rows: NDArray[np.int64],
    coefficients: Array,
    replicates: Array,
    radius: float,
    weights: Array,
    best: Array,
    votes: NDArray[np.int16],
) -> Array:
    """Fill `best` and `votes` from `first` to `last`; return each replicate's failing mass."""
    n_terms, n_replicates = replicates.shape
    table, t, term_values = np.ones((degrees.sum() + 1, _TILE)), np.empty(_TILE), np.empty(_TILE)
    value, square = np.empty(_TILE), np.empty(_TILE)
    mass, values, unanimous = np.zeros(n_replicates), np.empty(n_replicates), 0.0
    for start in range(first, last, _TILE):
        size, row = min(_TILE, last - start), 0
        for v in range(len(degrees)):
            if source[v] >= 0:
                _recur(table, row, own[source[v], start : start + size], degrees[v], a[v], b[v])
            elif degrees[v]:
                column = scores[v, start : start + size]
                for i in range(size):
                    t[i] = column[i]
                _recur(table, row, t[:size], degrees[v], a[v], b[v])
            row += degrees[v]
        for i in range(size):
            value[i], square[i] = 0.0, 0.0
        for term in range(n_terms):
            left, right, c = table[rows[term, 0]], table[rows[term, 1]], coefficients[term]
            if rows.shape[1] > 2 and rows[term, 2]:
                _product(table, rows[term], term_values)
                left, right = term_values, table[0]
            for i in range(size):
                psi = left[i] * right[i]
                value[i] += c * psi
                square[i] += psi * psi
        for i in range(size):
            best[start + i] = value[i]
            # Cauchy-Schwarz: no replicate is further than norm(psi) * radius from the best value.
            clear = value[i] * value[i] > square[i] * radius * radius
            if clear and value[i] > 0:
                continue
            weight = weights[start + i] if len(weights) else 1.0
            if clear:
                votes[start + i] = n_replicates
                unanimous += weight
                continue
            for k in range(n_replicates):
                values[k] = 0.0
            for term in range(n_terms):
                psi = 1.0
                for factor in range(rows.shape[1]):
                    psi *= table[rows[term, factor], i]
                add_multiple(values, psi, replicates[term])
            failing = 0
            for k in range(n_replicates):
                failing += int(values[k] <= 0)
                mass[k] += weight if values[k] <= 0 else 0.0
            votes[start + i] = failing
    for k in range(n_replicates):
        mass[k] += unanimous
    return mass
