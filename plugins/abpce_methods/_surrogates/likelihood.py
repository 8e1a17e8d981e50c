"""Fitting a Kriging model's length scales and nugget, by restricted maximum likelihood."""

import math

import attrs
import numpy as np
from scipy import linalg, optimize

from abpce_core import Array
from abpce_methods._surrogates.correlation import correlation, decay, squared_distances

_LOG_NUGGET = (math.log(1e-10), math.log(1e-1))
_LOG_LENGTH = (math.log(0.05), math.log(300.0))


@attrs.frozen(eq=False)
class Factorised:
    """Generalised least squares of y on a trend, under one correlation matrix K = L L'."""

    lengths: Array
    nugget: float
    inverse_factor: Array  # L^-1
    q: Array  # L^-1 F = q r
    r: Array
    log_determinant: float  # of K and of F' K^-1 F together

    @classmethod
    def of(cls, matrix: Array, trend: Array, lengths: Array, nugget: float) -> "Factorised":
        factor = linalg.cholesky(
            matrix + nugget * np.eye(len(matrix)), lower=True, check_finite=False
        )
        inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
        q, r = np.linalg.qr(inverse @ trend)
        logs = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(r))).sum()
        return cls(lengths, nugget, inverse, q, r, 2 * float(logs))

    def projector(self) -> Array:
        """K^-1 with the trend projected out."""
        half = self.inverse_factor - self.q @ (self.q.T @ self.inverse_factor)
        return np.asarray(half.T @ half)

    def solve(self, y: Array) -> tuple[Array, Array]:
        """The trend's coefficients, and the weights of the correlations, for each column of y."""
        white = self.inverse_factor @ y
        along = self.q.T @ white
        weights = self.inverse_factor.T @ (white - self.q @ along)
        return linalg.solve_triangular(self.r, along), weights


def fit_correlation(kernel: str, t: Array, trend: Array, y: Array) -> Factorised:
    """The most probable parameters. `t` is (N, D), and `trend` is (N, P) with P < N - 1."""
    dimension, freedom = t.shape[1], len(y) - trend.shape[1]
    usual = math.log(2 * math.sqrt(dimension))

    def factorise(logs: Array) -> tuple[Factorised, Array]:
        lengths = np.exp(logs[:-1])
        squares = squared_distances(t / lengths, t / lengths)
        matrix = correlation(kernel, squares)
        return Factorised.of(matrix, trend, lengths, math.exp(logs[-1])), squares

    def cost(logs: Array) -> tuple[float, Array]:
        model, squares = factorise(logs)
        projector = model.projector()
        weights = projector @ y
        variance = max(float(y @ weights), 1e-300) / freedom
        sensitivity = projector - np.outer(weights, weights / variance)
        pull, scaled = sensitivity * decay(kernel, squares), t / model.lengths
        by_length = pull.sum(axis=1) @ scaled**2 - np.einsum("ij,ij->j", scaled, pull @ scaled)
        gradient = np.append(by_length, model.nugget * np.trace(sensitivity) / 2)
        # Few runs cannot fix many lengths: they are drawn to each other, and weakly to the usual
        # one. The nugget is drawn to zero, since most models are deterministic.
        mean = logs[:-1].mean()
        apart, offset = logs[:-1] - mean, (mean - usual) / 1.5**2
        prior = (apart @ apart + offset * (mean - usual)) / 2 + 0.2 * logs[-1]
        gradient += np.append(apart + offset / dimension, 0.2)
        return (freedom * math.log(variance) + model.log_determinant) / 2 + prior, gradient

    starts = [
        np.append(np.full(dimension, usual + shift), math.log(nugget))
        for shift, nugget in ((-1.5, 1e-6), (0, 1e-6), (0, 1e-3), (1.5, 1e-8))
    ]
    best = optimize.minimize(
        cost,
        min(starts, key=lambda logs: cost(logs)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=[_LOG_LENGTH] * dimension + [_LOG_NUGGET],
        options={"maxfun": 25, "ftol": 1e-4, "gtol": 0.05},
    )
    return factorise(best.x)[0]
