"""Products of orthonormal polynomials: Psi_alpha(t) = prod_v p_alpha_v(t_v) (section 2.1)."""

import numpy as np

from abpce_core import Array
from abpce_core.kernels import kernel
from abpce_core.polynomials import Family
from abpce_methods._arrays import Integers
from abpce_methods._surrogates.polynomial.truncation import STRIDE, Terms

Recurrences = tuple[Integers, Array, Array]  # each variable's highest degree, and its a and b

_TILE = 128  # the polynomial table of one tile stays in the first-level cache


class Basis:
    """Multivariate polynomials, as `rows` into a table of univariate ones. Row 0 is all ones."""

    def __init__(self, families: tuple[Family, ...], terms: Terms) -> None:
        width = max((terms > 0).sum(axis=1).max(), 2)
        padded = np.hstack([terms, 0 * terms[:, :1]])
        self.families, self.terms = families, padded[:, :width]
        variable, degree = np.divmod(self.terms, STRIDE)
        degrees = np.zeros(len(families), dtype=np.int64)
        np.maximum.at(degrees, variable, degree)
        rows_before = np.cumsum(degrees) - degrees
        self.rows = np.ascontiguousarray(np.where(degree > 0, rows_before[variable] + degree, 0))
        a, b = np.array([f.a for f in families]), np.array([f.b for f in families])
        self.recurrences = degrees, a, b

    def evaluate(self, u: Array) -> Array:
        """Every term at the points `u`, shape (P, n)."""
        return self.of_variables(self.variables(u))

    def variables(self, u: Array) -> Array:
        """What the terms are polynomials of, shape (D, n)."""
        t = np.array(u.T, dtype=np.float64, order="C")
        for v, family in enumerate(self.families):
            if not family.in_normal_score:
                t[v] = family.variable(t[v])
        return t

    def of_variables(self, t: Array) -> Array:
        table = np.ones((self.recurrences[0].sum() + 1, _TILE))
        psi, tile = np.empty((len(self.rows), t.shape[1])), np.zeros((len(t), _TILE))
        _evaluate(t, self.recurrences, self.rows, table, tile, psi)
        return psi


@kernel
def _fill_table(table: Array, t: Array, recurrences: Recurrences) -> None:
    """Every variable's polynomials at one tile `t` (D, _TILE), by the three-term recurrence.

    That is b_(k+1) p_(k+1) = (t - a_k) p_k - b_k p_(k-1), from p_0 = 1 (Gautschi 2004).
    """
    (degrees, a, b), row = recurrences, 0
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
def _evaluate(
    t: Array,
    recurrences: Recurrences,
    rows: Integers,
    table: Array,
    tile: Array,
    psi: Array,
) -> None:
    """Fill `psi`. The caller makes the arrays, since each way to do so is compiled on its own."""
    n = t.shape[1]
    for start in range(0, n, _TILE):
        size, offset = min(_TILE, n - start), np.uint64(start)
        for v in range(len(t)):
            for i in range(size):
                tile[v, i] = t[v, offset + np.uint64(i)]
        _fill_table(table, tile, recurrences)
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
