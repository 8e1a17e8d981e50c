"""Greedy rank-one terms by alternating least squares, for many weightings of the runs at once.

Folds and bootstrap resamples are both just weights. Shapes use S weightings, N runs, D inputs,
K polynomials and R terms.
"""

from collections.abc import Iterator

import attrs
import numpy as np

from abpce_core import Array

_SWEEPS = 20
_RIDGE = 1e-9


@attrs.frozen(eq=False)
class Fits:
    factors: Array  # (R, D, S, K)
    weights: Array  # (S, 1 + R), the constant first

    def evaluate(self, polynomials: Array) -> Array:
        """Shape (S, n), from the polynomials' values (D, K, n)."""
        total = self.weights[:, :1] + np.zeros(polynomials.shape[2])
        for term, weight in zip(self.factors, self.weights.T[1:], strict=True):
            product = weight[:, None]
            for factor, values in zip(term, polynomials, strict=True):
                product = product * (factor @ values)
            total += product
        return np.asarray(total)


def _solve(gram: Array, right: Array) -> Array:
    """A slight ridge keeps resamples with too few distinct runs solvable."""
    ridge = _RIDGE * np.einsum("skk->s", gram)[:, None, None] + 1e-200
    return np.asarray(
        np.linalg.solve(gram + ridge * np.eye(gram.shape[1]), right[..., None])[..., 0]
    )


def _regress(columns: Array, y: Array, counts: Array) -> Array:
    weighted = columns * counts[:, None]
    return _solve(weighted @ columns.swapaxes(1, 2), (weighted * y[..., None, :]).sum(axis=2))


def _correction(polynomials: Array, residual: Array, counts: Array) -> tuple[Array, Array]:
    """The factors (D, S, K) of the product that best fits the residual, and its values (S, N).

    A constant is fitted along with it, so that a limit minus a product needs only one term.
    """
    dimension, size, n = polynomials.shape
    factors, values = np.zeros((dimension, len(counts), size)), np.ones((dimension, len(counts), n))
    mean = (counts * residual).sum(axis=1, keepdims=True) / counts.sum(axis=1, keepdims=True)
    spread = np.sqrt((counts * (residual - mean) ** 2).mean(axis=1, keepdims=True))
    # The product starts well away from zero, on the side to which the residual is skewed.
    skew = np.sign((counts * (residual - mean) ** 3).sum(axis=1, keepdims=True) + 1e-300)
    offset, error = mean - 4 * skew * spread, np.full(len(counts), np.inf)
    for _ in range(_SWEEPS):
        later, product = np.cumprod(values[::-1], axis=0)[::-1], np.ones_like(residual)
        for v, basis in enumerate(polynomials):
            others = product * later[v + 1] if v + 1 < dimension else product
            factors[v] = _regress(others[:, None] * basis, residual - offset, counts)
            if v + 1 < dimension:
                factors[v] /= np.linalg.norm(factors[v], axis=1, keepdims=True) + 1e-200
            values[v] = factors[v] @ basis
            product = product * values[v]
        # The offset moves with a power of the product, since alone it would barely move.
        bend = product * np.log(
            np.abs(product) / (np.abs(product).mean(axis=1, keepdims=True) + 1e-200) + 1e-3
        )
        columns = np.stack([np.ones_like(product), product, bend], axis=1)
        step = _regress(columns, residual, counts)[:, :1] - offset
        before, error = error, (counts * (residual - offset - product) ** 2).sum(axis=1)
        offset = offset + np.clip(step, -2 * spread, 2 * spread)
        if np.median(error / (before + 1e-200)) > 0.98:
            break
    return factors, product


def fits_by_rank(polynomials: Array, y: Array, counts: Array) -> Iterator[Fits]:
    """The fits of rank 1, 2 and so on, for each row of `counts` (S, N)."""
    residual = np.tile(y, (len(counts), 1))
    terms, columns = [], [np.ones_like(residual)]
    while True:
        factors, values = _correction(polynomials, residual, counts)
        terms.append(factors)
        columns.append(values)
        stacked = np.stack(columns, axis=1)
        weights = _regress(stacked, y, counts)  # the updating step
        residual = y - np.einsum("sr,srn->sn", weights, stacked)
        yield Fits(np.array(terms), weights)
