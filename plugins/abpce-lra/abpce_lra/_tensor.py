"""A constant plus weighted products of one-variable polynomials, each of the form 1 + z . P.

Shapes use R products, D inputs, K polynomials from degree 1, and n points.
"""

import attrs
import numpy as np

from abpce_core import Array


@attrs.frozen(eq=False)
class Tensor:
    constant: float
    weights: Array  # (R,)
    factors: Array  # (R, D, K)

    @property
    def parameters(self) -> Array:
        return np.hstack([self.constant, self.weights, self.factors.ravel()])

    def with_parameters(self, parameters: Array) -> "Tensor":
        constant, weights, factors = np.split(parameters, [1, 1 + len(self.weights)])
        return Tensor(float(constant[0]), weights, factors.reshape(self.factors.shape))

    def _factors_at(self, polynomials: Array) -> Array:
        """Shape (D, R, n), from the polynomials' values (D, K, n)."""
        return 1 + self.factors.swapaxes(0, 1) @ polynomials

    def evaluate(self, polynomials: Array) -> Array:
        return np.asarray(self.constant + self.weights @ self._factors_at(polynomials).prod(axis=0))

    def derivatives(self, polynomials: Array) -> Array:
        """By each of the `parameters`, shape (P, n)."""
        values, n = self._factors_at(polynomials), polynomials.shape[2]
        others, running = np.empty_like(values), np.ones_like(values[0])
        for v, factor in enumerate(values):
            others[v], running = running, running * factor
        products, running = running, self.weights[:, None] * np.ones(n)
        for v in reversed(range(len(values))):
            others[v], running = others[v] * running, running * values[v]
        by_factors = others.swapaxes(0, 1)[:, :, None] * polynomials
        return np.vstack([np.ones(n), products, by_factors.reshape(-1, n)])
