"""One Newton step for the pieces, of which each run shows only the least.

With noise of its own on each piece, a run is a value of one piece and a lower bound on all others.
That is the likelihood of competing risks. Shapes: K pieces, N runs, F terms of a piece.
"""

import math

import numpy as np

from abpce_core import Array
from abpce_core.kernels import kernel
from abpce_methods._arrays import Integers
from abpce_methods._probit import normal_tail
from abpce_methods._surrogates.vector.sums import add_multiple, dot

_CLEAR = 4.0  # noise deviations: a piece this far above a run learns nothing from it
_NEGLIGIBLE = 1e-3  # of a whole run's precision: such a run is left out of a piece's Hessian


@kernel
def sites(values: Array, y: Array, noise: Array) -> tuple[Array, Array, Array]:
    """Each piece's share in each run, and the run's precision and pull on it. All are (K, N).

    With z_k = (value_k - y) / noise and the hazards h = phi(z) / Phi(z), a run's likelihood is
    sum_k h_k prod_j Phi(z_j) / noise. A share is h_k / sum h, and a pull is the log likelihood's
    slope by the value. A precision is minus its curvature with the shares held, as in EM.
    """
    shares, precisions = np.zeros(values.shape), np.zeros(values.shape)
    pulls = np.zeros(values.shape)
    hazards = np.zeros(len(values))
    for i in range(len(y)):
        least, total = np.inf, 0.0
        for k in range(len(values)):
            least = min(least, values[k, i])
        for k in range(len(values)):
            z, hazards[k] = (values[k, i] - y[i]) / noise[i], 0.0
            if z < _CLEAR:
                hazards[k] = normal_tail(z)[1]
            shares[k, i] = hazards[k] + 1e-9 * (values[k, i] == least)
            total += shares[k, i]
        for k in range(len(values)):
            z, share = (values[k, i] - y[i]) / noise[i], shares[k, i] / total
            bound = (1 - share) * hazards[k]
            shares[k, i] = share
            precisions[k, i] = (share + bound * (hazards[k] + z)) / noise[i] ** 2
            pulls[k, i] = (bound - share * z) / noise[i]
    return shares, precisions, pulls


@kernel
def evaluate(terms: Array, chosen: Integers, weights: Array) -> Array:
    """The pieces' values (K, n). `chosen` (K, F) are each piece's rows of `terms`."""
    values = np.zeros((len(chosen), terms.shape[1]))
    for k in range(len(chosen)):
        for f in range(chosen.shape[1]):
            add_multiple(values[k], weights[k, f], terms[chosen[k, f]])
    return values


@kernel
def solve(
    terms: Array,
    chosen: Integers,
    runs: tuple[Array, Array, Array],
    departures: Array,
    variances: Array,
) -> tuple[Array, Array, Array]:
    """The step (K, F), a root R' R of each covariance (K, F, F), and the leverages (K, N).

    For a piece's terms X, precisions W and prior variances V, the covariance is
    C = (X' W X + V^-1)^-1, the step C (X' pulls - V^-1 departures), and the leverages
    diag(W X C X'). `runs` are the precisions, pulls and noise. `departures` are the weights less
    their prior means.
    """
    (precisions, pulls, noise), (count, size), n = runs, chosen.shape, terms.shape[1]
    steps, leverages = np.zeros((count, size)), np.zeros((count, n))
    roots = np.zeros((count, size, size))
    rows, weighted, gradient = np.zeros(n, np.int64), np.zeros((size, n)), np.zeros(size)
    factor, white = np.zeros((size, size)), np.zeros(n)
    for k in range(count):
        used = 0
        for i in range(n):
            if precisions[k, i] * noise[i] ** 2 > _NEGLIGIBLE:
                rows[used], used = i, used + 1
        for f in range(size):
            term = terms[chosen[k, f]]
            gradient[f] = dot(term, pulls[k]) - departures[k, f] / variances[k, f]
            for j in range(used):
                weighted[f, j] = term[rows[j]] * math.sqrt(precisions[k, rows[j]])
        _inverse_cholesky(weighted, used, variances[k], factor, roots[k])
        for f in range(size):
            root = roots[k, f, : f + 1]
            add_multiple(steps[k, : f + 1], dot(root, gradient), root)
            for j in range(used):
                white[j] = 0.0
            for e in range(f + 1):
                add_multiple(white[:used], root[e], weighted[e])
            for j in range(used):
                leverages[k, rows[j]] += white[j] ** 2
    return steps, roots, leverages


@kernel
def _inverse_cholesky(rows: Array, used: int, variances: Array, factor: Array, root: Array) -> None:
    """Fill `root` with L^-1, where L L' is the rows' Gram matrix plus the prior's precision."""
    for f in range(len(rows)):
        row = rows[f, :used]
        for e in range(f):
            factor[f, e] = (dot(row, rows[e]) - dot(factor[f, :e], factor[e])) * root[e, e]
        pivot = max(dot(row, row) - dot(factor[f, :f], factor[f]), 0.0) + 1 / variances[f]
        root[f, f] = pivot**-0.5
        for e in range(f):
            add_multiple(root[f, : e + 1], -factor[f, e] * root[f, f], root[e])
