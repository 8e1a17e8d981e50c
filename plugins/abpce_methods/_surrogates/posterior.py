"""A fitted Kriging model whose replicates are whole functions drawn from its posterior."""

import attrs
import numpy as np
from scipy import linalg

from abpce_core import Array
from abpce_methods._surrogates.basis import Basis
from abpce_methods._surrogates.correlation import correlation, spectrum, squared_distances
from abpce_methods._surrogates.likelihood import Factorised

_FEATURES = 384
_WIDEST = 3.5  # standard deviations; draws are cut here, which makes the screen exact
_ROWS = 256  # points at a time, so that the waves stay in the cache


def own_scale(basis: Basis, u: Array) -> Array:
    """The variables that the trend is polynomial in."""
    return np.column_stack([family.variable(u[:, v]) for v, family in enumerate(basis.families)])


@attrs.frozen(eq=False)
class KrigingEnsemble:
    """Each replicate is the mean plus the Kriging error on one draw from the prior.

    The prior draws are sums of cosines (pathwise conditioning). That only approximates the prior,
    so the errors are rescaled at each point to the exact posterior standard deviation.
    """

    kernel: str
    basis: Basis
    model: Factorised
    deviation: float  # of the residual process
    _points: Array  # (N, D) the design, in units of the length scales
    _mean: tuple[Array, Array]  # trend coefficients and correlation weights
    _frequencies: Array  # (D, F)
    _phases: Array
    _amplitudes: Array  # (F, B)
    _draws: tuple[Array, Array]  # as _mean, for the prior draws

    @classmethod
    def of(
        cls,
        kernel: str,
        basis: Basis,
        model: Factorised,
        deviation: float,
        t: Array,
        y: Array,
        replicates: int,
        rng: np.random.Generator,
    ) -> "KrigingEnsemble":
        points = t / model.lengths
        frequencies, shares = spectrum(kernel, _FEATURES, t.shape[1], rng)
        phases = rng.uniform(0, 2 * np.pi, _FEATURES)
        amplitudes = np.sqrt(2 * shares)[:, None] * rng.standard_normal((_FEATURES, replicates))
        prior = _waves(points, frequencies.T, phases) @ amplitudes
        prior += model.nugget**0.5 * rng.standard_normal(prior.shape)
        waves = frequencies.T.copy(), phases, amplitudes
        return cls(
            kernel, basis, model, deviation, points, model.solve(y), *waves, model.solve(prior)
        )

    def _parts(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """Scaled points, trend terms (n, P), correlations (n, N), and the mean."""
        points = own_scale(self.basis, u) / self.model.lengths
        psi = self.basis.evaluate(u).T
        near = correlation(self.kernel, squared_distances(points, self._points))
        return points, psi, near, psi @ self._mean[0] + near @ self._mean[1]

    def _std(self, psi: Array, near: Array) -> Array:
        white = near @ self.model.inverse_factor.T
        trend = linalg.solve_triangular(self.model.r, psi.T, trans="T", check_finite=False).T
        trend -= white @ self.model.q
        variance = 1 - np.einsum("ij,ij->i", white, white) + np.einsum("ij,ij->i", trend, trend)
        return np.asarray(self.deviation * np.sqrt(np.maximum(variance, 1e-12)))

    def predict(self, u: Array) -> Array:
        return np.concatenate([self._parts(block)[3] for block in _blocks(u)])

    def screen(self, u: Array) -> tuple[Array, Array]:
        parts = (self._parts(block) for block in _blocks(u))
        means, stds = zip(
            *((mean, self._std(psi, near)) for _, psi, near, mean in parts), strict=True
        )
        return np.concatenate(means), 1.001 * _WIDEST * np.concatenate(stds)

    def replicates(self, u: Array) -> Array:
        return np.concatenate([self._replicates(block) for block in _blocks(u)])

    def _replicates(self, u: Array) -> Array:
        points, psi, near, mean = self._parts(u)
        errors = _waves(points, self._frequencies, self._phases) @ self._amplitudes
        errors -= psi @ self._draws[0] + near @ self._draws[1]
        errors /= np.sqrt((errors**2).mean(axis=1, keepdims=True)) + 1e-300
        return np.asarray(
            mean[:, None] + self._std(psi, near)[:, None] * errors.clip(-_WIDEST, _WIDEST)
        )


def _waves(points: Array, frequencies: Array, phases: Array) -> Array:
    """Single precision is ten times as fast, and its error lies below the smallest nugget's."""
    angles = points @ frequencies
    angles += phases
    return np.cos(angles.astype(np.float32)).astype(np.float64)


def _blocks(u: Array) -> list[Array]:
    return [u[start : start + _ROWS] for start in range(0, max(len(u), 1), _ROWS)]
