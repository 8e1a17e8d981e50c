"""A fitted Kriging model whose replicates are whole functions drawn from its posterior."""

import math
from collections.abc import Callable

import attrs
import numpy as np
from scipy.linalg import lapack

from abpce_core import Array
from abpce_core.kernels import kernel, on_all_cores
from abpce_methods._arrays import blocks
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.kriging.correlation import correlate, spectrum
from abpce_methods._surrogates.kriging.likelihood import Model, inverse_factor
from abpce_methods._surrogates.vector.elementary import cosine
from abpce_methods._threads import one_blas_thread

_SUMS, _WAVES_IN_A_SUM = 128, 3  # waves of distant frequencies can share their random amplitude
WIDEST = 3.5  # standard deviations; draws are cut here, which makes the screen exact
_LOWEST = 2.5  # standard deviations; about the least of a hundred draws
_WORTH_THREADS = 4  # blocks


class _Waves:
    """Draws from the prior of the residual: sum_j a_j sqrt(2 share_j) cos(w_j t + phase_j)."""

    def __init__(self, gaussian: bool, dimension: int, rng: np.random.Generator) -> None:
        frequencies, shares = spectrum(gaussian, _SUMS * _WAVES_IN_A_SUM, dimension, rng)
        self.frequencies = frequencies / (2 * np.pi)  # (F, V) in turns
        self.phases, self.heights = rng.random(len(shares)), np.sqrt(2 * shares)

    def fill(self, points: Array, sums: Array) -> None:
        _add_up(self.frequencies @ points, self.phases, self.heights, sums)


@attrs.frozen(eq=False)
class KrigingEnsemble(Fit):
    """Each replicate is the mean plus the Kriging error on one draw from the prior.

    That is pathwise conditioning (Wilson et al. 2020). The waves only approximate the prior, so the
    errors are rescaled at each point to the exact posterior standard deviation. All is linear in a
    point's column: its correlations k with the N runs, then the P terms f of the trend, and for
    draws the sums of waves.
    """

    model: Model
    deviation: float  # of the residual process
    _centres: Array  # (V, N) the runs, in units of the length scales
    _mean: Array  # (N + P,)
    _explained: Array  # (N, N) the squares of this times the correlations lower the variance ...
    _unsure: Array  # (P, N + P) ... and those of this times the column raise it
    _waves: _Waves
    _errors: Array  # (N + P + _SUMS, B)

    @classmethod
    def conditioned(
        cls,
        model: Model,
        deviation: float,
        u: Array,
        y: Array,
        replicates: int,
        rng: np.random.Generator,
    ) -> "KrigingEnsemble":
        """Universal Kriging with a prior on the trend (Rasmussen and Williams 2006).

        For the runs' correlations K and terms F, and the coefficients' prior precision S:

            A = F' K^-1 F + S,   b = A^-1 F' K^-1 y,   e = f - F' K^-1 k
            mean = f' b + k' K^-1 (y - F b),   variance / deviation^2 = 1 - k' K^-1 k + e' A^-1 e
        """
        trend, n = model.trend, len(y)
        t, terms = trend.at(u)
        centres, matrix = t / model.lengths[:, None], np.empty((n, n))
        correlate(model.gaussian, centres, centres, matrix, None)
        whiten = inverse_factor(matrix + model.nugget * np.eye(n))
        # A prior acts as one more observation of its coefficient.
        groups = (math.sqrt(v) * s for v, s in zip(model.sizes, trend.deviations, strict=True))
        priors = np.diag(1 / np.concatenate([np.full(trend.free, np.inf), *groups]))[trend.free :]
        q, r = np.linalg.qr(np.vstack([whiten @ terms.T, priors]))  # A = r' r
        r_inverse = lapack.dtrtri(r)[0]

        def weights(values: Array, at_priors: Array) -> Array:
            """K^-1 (values - F b), and then b."""
            white = whiten @ values
            along = q[:n].T @ white + q[n:].T @ at_priors
            return np.concatenate([whiten.T @ (white - q[:n] @ along), r_inverse @ along])

        waves, sums = _Waves(model.gaussian, len(t), rng), np.empty((_SUMS, n))
        waves.fill(centres, sums)
        amplitudes = rng.standard_normal((_SUMS, replicates))
        prior = sums.T @ amplitudes + model.nugget**0.5 * rng.standard_normal((n, replicates))
        kriged = weights(prior, rng.standard_normal((len(priors), replicates)))
        mean = weights(y, np.zeros(len(priors)))
        unsure = np.hstack([-q[:n].T @ whiten, r_inverse.T])
        errors = np.vstack([-kriged, amplitudes])
        return cls(model, deviation, centres, mean, whiten, unsure, waves, errors)

    def weights_of(self, values: Array) -> Array:
        """What a column is multiplied by for the mean, had the runs given these values (N, C)."""
        by_runs, by_terms = np.hsplit(self._unsure, [len(values)])
        along = -by_runs @ values
        residual = self._explained.T @ (self._explained @ values) + by_runs.T @ along
        return np.vstack([residual, by_terms.T @ along])

    def columns(self, u: Array, with_waves: bool = False) -> Array:
        t, terms = self.model.trend.at(u)
        points, runs, size = t / self.model.lengths[:, None], len(self._explained), len(self._mean)
        columns = np.empty((size + _SUMS * with_waves, len(u)))
        correlate(self.model.gaussian, points, self._centres, columns[:runs], None)
        columns[runs:size] = terms
        if with_waves:
            self._waves.fill(points, columns[size:])
        return columns

    def moments(self, columns: Array) -> Array:
        """The mean and the standard deviation, shape (2, n)."""
        columns = columns[: len(self._mean)]
        explained = self._explained @ columns[: len(self._explained)]
        unsure = self._unsure @ columns
        variance = 1 - _squares(explained) + _squares(unsure)
        deviations = self.deviation * np.sqrt(np.maximum(variance, 1e-12))
        return np.array([self._mean @ columns, deviations])

    def _all_moments(self, u: Array) -> Array:
        return _on_threads(lambda block: self.moments(self.columns(block)), u, axis=1)

    def predict(self, u: Array) -> Array:
        return _on_threads(lambda block: self._mean @ self.columns(block), u)

    def screen(self, u: Array) -> tuple[Array, Array]:
        mean, deviation = self._all_moments(u)
        return mean, 1.001 * WIDEST * deviation  # with slack for rounding

    def lowest(self, u: Array) -> Array:
        mean, deviation = self._all_moments(u)
        return mean - _LOWEST * deviation

    def replicates(self, u: Array) -> Array:
        return _on_threads(self._replicates, u)

    def _replicates(self, u: Array) -> Array:
        columns = self.columns(u, with_waves=True)
        values = columns.T @ self._errors
        _rescale(values, self.moments(columns))
        return values


def _squares(columns: Array) -> Array:
    return np.einsum("ij,ij->j", columns, columns)


@one_blas_thread()
def _on_threads(evaluate: Callable[[Array], Array], u: Array, axis: int = 0) -> Array:
    """`evaluate(u)` by blocks of points, which lie along this axis of its result."""
    parts = blocks(u)
    mapping = map if len(parts) < _WORTH_THREADS else on_all_cores
    return np.concatenate([*mapping(evaluate, parts)], axis)


@kernel
def _add_up(turns: Array, phases: Array, heights: Array, sums: Array) -> None:
    for row in range(len(sums)):
        for i in range(sums.shape[1]):
            sums[row, i] = 0.0
        for wave in range(row, len(turns), len(sums)):
            phase, height = phases[wave], heights[wave]
            for i in range(sums.shape[1]):
                sums[row, i] += height * cosine(turns[wave, i] + phase)


@kernel
def _rescale(errors: Array, moments: Array) -> None:
    """Turn each row of errors into replicates with that mean and standard deviation."""
    for i in range(len(errors)):
        square = 1e-300
        for b in range(errors.shape[1]):
            square += errors[i, b] ** 2
        mean, deviation, scale = moments[0, i], moments[1, i], (errors.shape[1] / square) ** 0.5
        for b in range(errors.shape[1]):
            errors[i, b] = mean + deviation * min(max(scale * errors[i, b], -WIDEST), WIDEST)
