"""Classifying a pool by an expansion and all its replicates, a few points at a time."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Pool, Tally
from abpce_core.kernels import kernel, on_all_cores
from abpce_methods._arrays import Integers, Singles
from abpce_methods._surrogates.polynomial.basis import Basis, Recurrences
from abpce_methods._surrogates.vector.lanes import (
    WIDTH,
    count_bits,
    fill,
    item,
    load,
    not_positive,
    not_positive_bits,
    prefetch,
    store,
)

_SHARE = 65_536  # points in one task; fixed, so that sums do not depend on the number of cores
_AHEAD = 4 * WIDTH  # the processor does not foresee reads from so many rows at once
_FEW = 4  # with this few points of a tile still in doubt, each goes on alone


def tally(basis: Basis, best: Array, replicates: Array, pool: Pool, weights: Array | None) -> Tally:
    """Each point's failing replicates (section 2.3.4) and each replicate's failing mass (2.3.3).

    For the coefficients `best` (P,) and `replicates` (P, B).
    """
    n, count = len(pool), replicates.shape[1]
    # The slack covers rounding, so that screening never changes a count.
    radii = np.linalg.norm(replicates - best[:, None], axis=0) + 1e-12 * np.linalg.norm(best)
    order = np.argsort(-radii)
    changes = np.zeros((len(best) + 1, count + WIDTH))  # padded, since the kernel reads in groups
    changes[:-1, :count] = replicates[:, order] - best[:, None]
    weights = np.empty(0) if weights is None else np.ascontiguousarray(weights, dtype=np.float64)
    if len(weights) not in (0, n) or len(pool.columns) != len(basis.families):
        raise ValueError("The pool, its weights and the expansion do not match in size.")
    values, votes = np.empty(n), np.empty(n, dtype=np.int16)
    arguments: tuple[Any, ...] = (
        (pool.columns, *_own_variables(basis, pool), weights),
        basis.recurrences,
        (basis.rows, best, changes, radii[order] ** 2),
        (values, votes),
    )
    tiled = n - n % WIDTH
    shares = on_all_cores(
        lambda start: _pass(start, min(start + _SHARE, tiled), *arguments), range(0, n, _SHARE)
    )
    mass = np.sum(shares, axis=0)[np.argsort(order)] if n else np.zeros(count)
    if tiled < n:
        psi = basis.evaluate(pool.points(slice(tiled, n))).T
        fails = psi @ replicates <= 0
        values[tiled:], votes[tiled:] = psi @ best, fails.sum(axis=1)
        mass += weights[tiled:] @ fails if len(weights) else fails.sum(axis=0)
    return Tally(values, votes, np.maximum(mass, 0))


def _own_variables(basis: Basis, pool: Pool) -> tuple[Array, Integers]:
    """The variables that are not normal scores, and each input's row among them, or -1."""
    own = [v for v, family in enumerate(basis.families) if not family.in_normal_score]
    source: Integers = np.full(len(basis.families), -1)
    source[own] = np.arange(len(own))

    def compute() -> Array:
        t = np.empty((len(own), len(pool)))
        for row, v in enumerate(own):
            t[row] = basis.families[v].variable(pool.columns[v])
        return t

    return pool.derived(basis.families, compute), source


@kernel
def _pass(
    first: int,
    last: int,
    pool: tuple[Singles, Array, Integers, Array],
    recurrences: Recurrences,
    expansion: tuple[Integers, Array, Array, Array],
    out: tuple[Array, NDArray[np.int16]],
) -> Array:
    """Fill `out` from `first` to `last`; return each replicate's failing mass.

    Replicates are `changes` to the best coefficients, in falling order of `radii`, their squared
    lengths. By Cauchy-Schwarz one shorter than |value| / norm(psi) cannot change the sign.
    """
    (scores, own, source, weights), (degrees, a, b) = pool, recurrences
    (rows, coefficients, changes, radii), (values, votes) = expansion, out
    n, n_terms, count, stride = len(values), len(rows), len(radii), changes.shape[1]
    table, psi = np.ones((degrees.sum() + 1, WIDTH)), np.zeros((n_terms + 1, WIDTH))
    squares, flips, scales = np.empty(WIDTH), np.empty(WIDTH), 1 / b
    by_lane, mass, zero = np.zeros((count + 1, WIDTH)), np.zeros(stride), fill(0.0)
    common = zero
    for start in range(first, last, WIDTH):
        row = 0
        for v in range(len(degrees)):
            if degrees[v]:
                if source[v] < 0:
                    t = load(scores, v * n + start)
                    prefetch(scores, v * n + start + _AHEAD)
                else:
                    t = load(own, source[v] * n + start)
                    prefetch(own, source[v] * n + start + _AHEAD)
                previous, current = zero, fill(1.0)
                for k in range(degrees[v]):
                    following = ((t - a[v, k]) * current - previous * b[v, k]) * scales[v, k + 1]
                    previous, current, row = current, following, row + 1
                    store(table, row * WIDTH, current)
        value = square = zero
        for term in range(n_terms):
            product = load(table, rows[term, 0] * WIDTH) * load(table, rows[term, 1] * WIDTH)
            for factor in range(2, rows.shape[1]):
                if rows[term, factor] == 0:
                    break
                product = product * load(table, rows[term, factor] * WIDTH)
            store(psi, term * WIDTH, product)
            value, square = value + product * coefficients[term], square + product * product
        fails, weight = not_positive(value), load(weights, start) if len(weights) else fill(1.0)
        failing, common = fails * float(count), common + weight * fails
        store(values, start, value)
        prefetch(values, start + _AHEAD)

        k = doubtful = 0
        while k < count:  # two replicates at a time, at the whole tile
            doubtful = not_positive_bits(value * value - square * radii[k])
            if count_bits(doubtful) <= _FEW:
                break
            one = two = value
            for term in range(n_terms):
                product = load(psi, term * WIDTH)
                one = one + product * item(changes, term * stride + k)
                two = two + product * item(changes, term * stride + k + 1)
            one, two = not_positive(one) - fails, not_positive(two) - fails
            store(by_lane, k * WIDTH, load(by_lane, k * WIDTH) + weight * one)
            store(by_lane, (k + 1) * WIDTH, load(by_lane, (k + 1) * WIDTH) + weight * two)
            failing, k = failing + one + two, k + 2
        store(votes, start, failing)

        store(squares, 0, square)
        while doubtful:  # one point at a time, at WIDTH replicates
            i = count_bits(~doubtful & (doubtful - 1))  # the lowest bit that is set
            doubtful &= doubtful - 1
            here, j = values[start + i], k
            while j < count and here * here <= squares[i] * radii[j]:
                total, odd = fill(here), zero  # two sums, so that neither waits for the other
                for term in range(0, n_terms, 2):
                    change, at = term * stride + j, term * WIDTH + i
                    total = total + load(changes, change) * item(psi, at)
                    odd = odd + load(changes, change + stride) * item(psi, at + WIDTH)
                total = total + odd
                flipped = not_positive(total) - (1.0 if here <= 0 else 0.0)
                heavy = weights[start + i] if len(weights) else 1.0
                store(mass, j, load(mass, j) + flipped * heavy)
                votes[start + i] += count_bits(not_positive_bits(total)) - WIDTH * (here <= 0)
                j += WIDTH
    store(flips, 0, common)
    for k in range(count):
        for i in range(WIDTH):
            mass[k] += by_lane[k, i] + flips[i]
    return mass[:count]
