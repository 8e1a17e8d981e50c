"""Products of orthonormal polynomials, and the tiled pass over a pool."""

from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Pool, Tally
from abpce_core.kernels import kernel, on_all_cores
from abpce_core.polynomials import Family
from abpce_methods._surrogates.truncation import STRIDE, Terms

Integers = NDArray[np.int64]

_TILE = 128  # the polynomial table of one tile stays in the first-level cache
_SHARE = 65_536  # points in one task; fixed, so that sums do not depend on the number of cores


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
        return cls(families, terms, degrees, np.ascontiguousarray(rows), a, b)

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
        """Classifies the pool by the coefficients `best` (P,) and `replicates` (P, B)."""
        own = [v for v, family in enumerate(self.families) if not family.in_normal_score]
        source: Integers = np.full(len(self.families), -1)
        source[own] = np.arange(len(own))

        def own_variables() -> Array:
            t = np.empty((len(own), len(pool)))
            for row, v in enumerate(own):
                t[row] = self.families[v].variable(pool.columns[v])
            return t

        variables = (pool.columns, pool.derived(self.families, own_variables), source)
        basis = self._degrees, self._a, self._b, self._rows
        # The slack covers rounding, so that screening never changes a count.
        radii = np.linalg.norm(replicates - best[:, None], axis=0) + 1e-12 * np.linalg.norm(best)
        order = np.argsort(-radii)
        expansions = best, np.ascontiguousarray(replicates.T[order]), radii[order] ** 2
        out = np.empty(len(pool)), np.zeros(len(pool), dtype=np.int16)
        weights = np.empty(0) if weights is None else weights

        arguments: tuple[Any, ...] = (*variables, *basis, *expansions, weights, *out)

        def share(start: int) -> Array:
            stop = min(start + _SHARE, len(pool))
            return _pass(start, stop, *arguments)

        mass = np.sum(on_all_cores(share, range(0, len(pool), _SHARE)), axis=0)
        return Tally(*out, np.maximum(mass[np.argsort(order)], 0))


@kernel
def _fill_table(table: Array, t: Array, degrees: Integers, a: Array, b: Array) -> None:
    """Every variable's polynomials at one tile `t` (D, _TILE), by the three-term recurrence."""
    row = 0
    for v in range(len(degrees)):
        for k in range(degrees[v]):
            current, previous = row if k else 0, row - 1 if k > 1 else 0
            shift, back, scale = a[v, k], b[v, k], 1 / b[v, k + 1]
            row += 1
            for i in range(_TILE):
                table[row, i] = (
                    (t[v, i] - shift) * table[current, i] - back * table[previous, i]
                ) * scale


@kernel
def _evaluate(t: Array, degrees: Integers, a: Array, b: Array, rows: Integers) -> Array:
    n = t.shape[1]
    table, tile = np.ones((degrees.sum() + 1, _TILE)), np.zeros((len(t), _TILE))
    psi = np.empty((len(rows), n))
    for start in range(0, n, _TILE):
        size, offset = min(_TILE, n - start), np.uint64(start)
        for v in range(len(t)):
            for i in range(size):
                tile[v, i] = t[v, offset + np.uint64(i)]
        _fill_table(table, tile, degrees, a, b)
        for term in range(len(rows)):
            first, second = rows[term, 0], rows[term, 1]
            for i in range(size):
                psi[term, offset + np.uint64(i)] = table[first, i] * table[second, i]
            for factor in range(2, rows.shape[1]):
                more = rows[term, factor]
                if more > 0:
                    for i in range(size):
                        at = offset + np.uint64(i)
                        psi[term, at] *= table[more, i]
    return psi


@kernel
def _expand(
    table: Array, rows: Integers, c: Array, value: Array, square: Array, work: Array
) -> None:
    """The best prediction and norm(psi)^2 on one tile."""
    for i in range(_TILE):
        value[i], square[i] = 0.0, 0.0
    for term in range(len(rows)):
        first, second, coefficient = rows[term, 0], rows[term, 1], c[term]
        if rows.shape[1] == 2 or rows[term, 2] == 0:
            for i in range(_TILE):
                psi = table[first, i] * table[second, i]
                value[i] += coefficient * psi
                square[i] += psi * psi
            continue
        for i in range(_TILE):
            work[i] = table[first, i] * table[second, i]
        for factor in range(2, rows.shape[1]):
            more = rows[term, factor]
            if more > 0:
                for i in range(_TILE):
                    work[i] *= table[more, i]
        for i in range(_TILE):
            value[i] += coefficient * work[i]
            square[i] += work[i] * work[i]


@kernel
def _pass(
    first: int,
    last: int,
    scores: NDArray[np.float32],
    own: Array,
    source: Integers,
    degrees: Integers,
    a: Array,
    b: Array,
    rows: Integers,
    coefficients: Array,
    replicates: Array,
    radii: Array,
    weights: Array,
    best: Array,
    votes: NDArray[np.int16],
) -> Array:
    """Fill `best` and `votes` from `first` to `last`; return each replicate's failing mass.

    `replicates` is (B, P), in falling order of `radii`, their squared distances from the best.
    """
    n_replicates, n_terms = replicates.shape
    table, tile = np.ones((degrees.sum() + 1, _TILE)), np.zeros((len(degrees), _TILE))
    value, square, work = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    psi, mass, unanimous = np.empty(n_terms), np.zeros(n_replicates), 0.0
    for start in range(first, last, _TILE):
        size, offset = min(_TILE, last - start), np.uint64(start)  # unsigned indices vectorise
        for v in range(len(degrees)):
            row = source[v]
            if row >= 0:
                for i in range(size):
                    tile[v, i] = own[row, offset + np.uint64(i)]
            else:
                for i in range(size):
                    tile[v, i] = scores[v, offset + np.uint64(i)]
        _fill_table(table, tile, degrees, a, b)
        _expand(table, rows, coefficients, value, square, work)
        for i in range(size):
            best[offset + np.uint64(i)] = value[i]
            # Cauchy-Schwarz: a replicate nearer than value / norm(psi) has the sign of the best.
            work[i] = value[i] * abs(value[i]) - square[i] * radii[0]
        for i in range(size):
            if work[i] > 0:
                continue
            fails, clearance = value[i] <= 0, value[i] * value[i] / square[i]
            weight = weights[start + i] if len(weights) else 1.0
            unanimous += weight * fails
            failing = n_replicates * fails
            for term in range(n_terms):
                psi[term] = 1.0
                for factor in range(rows.shape[1]):
                    psi[term] *= table[rows[term, factor], i]
            for k in range(n_replicates):
                if radii[k] < clearance:
                    break
                total = 0.0
                for term in range(n_terms):
                    total += replicates[k, term] * psi[term]
                change = int(total <= 0) - int(fails)
                failing += change
                mass[k] += weight * change
            votes[start + i] = failing
    for k in range(n_replicates):
        mass[k] += unanimous
    return mass
