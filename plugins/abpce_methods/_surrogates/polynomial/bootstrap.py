"""Bootstrap replicates of a least-squares fit (sections 2.2.2 and 2.2.3)."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array
from abpce_core.kernels import kernel, on_all_cores
from abpce_methods._arrays import least_squares
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.polynomial.sparse_fit import Candidates, adaptive_fit
from abpce_methods._surrogates.polynomial.truncation import Terms
from abpce_methods._surrogates.vector.sums import add_multiple, dot

_UNSEEN = 1e-6  # a direction that a resample sees less than this keeps the full fit's value
_WORTH_THREADS, _TASKS = 2e7, 8  # from this many multiplications on, the refits are shared out


def resample_counts(n: int, replicates: int, rng: np.random.Generator) -> Array:
    """How often each run appears in each resample, shape (B, N)."""
    picks = rng.integers(n, size=(replicates, n)) + n * np.arange(replicates)[:, None]
    return np.bincount(picks.ravel(), minlength=replicates * n).reshape(-1, n).astype(np.float64)


def fast_bootstrap(psi: Array, y: Array, counts: Array) -> Array:
    """Coefficients (B, P) by least squares on the fixed basis `psi` (P, N) (section 2.2.3).

    With Psi' = Q R, the full fit's residual e and a resample's counts on the diagonal of W, they
    are R^-1 (Q' y + change), where (Q' W Q) change = Q' W e.
    """
    q, r = np.linalg.qr(psi.T)
    projection = q.T @ y
    rows, residual = np.ascontiguousarray(q.T), y - q @ projection
    work = psi.size * len(psi) * len(counts)
    shares = np.array_split(counts, _TASKS if work > _WORTH_THREADS else 1)
    changes = np.vstack(on_all_cores(lambda part: _refit(rows, residual, part), shares))
    return np.linalg.solve(r, (projection + changes).T).T


def full_bootstrap(sets: Sequence[Candidates], y: Array, counts: Array) -> tuple[Basis, Array]:
    """Degree and terms chosen anew in each replicate: all terms used, and coefficients (B, P)."""

    def refit(count: Array) -> tuple[Terms, Array]:
        # Repeats become weights: left in as rows, they would leak into the leave-one-out error.
        kept = count > 0
        root = np.sqrt(count[kept])
        weighted = ((basis, np.ascontiguousarray(psi[:, kept] * root)) for basis, psi in sets)
        fit = adaptive_fit(weighted, y[kept] * root)
        return fit.basis.terms, least_squares(fit.psi, y[kept] * root)

    terms, values = zip(*on_all_cores(refit, counts), strict=True)
    width = max(rows.shape[1] for rows in terms)
    stacked = np.vstack([np.pad(rows, ((0, 0), (0, width - rows.shape[1]))) for rows in terms])
    union, column = np.unique(stacked, axis=0, return_inverse=True)
    coefficients = np.zeros((len(counts), len(union)))
    replicate = np.repeat(np.arange(len(counts)), [len(rows) for rows in terms])
    coefficients[replicate, column.ravel()] = np.concatenate(values)
    return Basis(sets[0][0].families, union), coefficients


@kernel
def _refit(q: Array, residual: Array, counts: Array) -> Array:
    """Each resample's change to the full fit, in the orthonormal basis `q` (P, N).

    There the normal equations are near the identity, so Cholesky's method is safe, and a small
    pivot shows at once that the resample is rank deficient.
    """
    size, n = q.shape
    changes, factor, row = np.zeros((len(counts), size)), np.zeros((size, size)), np.zeros(n)
    for b in range(len(counts)):
        change = changes[b]
        for j in range(size):
            for i in range(n):
                row[i] = counts[b, i] * q[j, i]
            for k in range(j):  # the diagonal holds reciprocals, 0 for a dropped direction
                factor[j, k] = (dot(row, q[k]) - dot(factor[j, :k], factor[k, :k])) * factor[k, k]
            pivot = dot(row, q[j]) - dot(factor[j, :j], factor[j, :j])
            factor[j, j] = pivot**-0.5 if pivot > _UNSEEN else 0.0
            change[j] = (dot(row, residual) - dot(factor[j, :j], change[:j])) * factor[j, j]
        for j in range(size - 1, -1, -1):
            change[j] *= factor[j, j]
            add_multiple(change[:j], -change[j], factor[j, :j])
    return changes
