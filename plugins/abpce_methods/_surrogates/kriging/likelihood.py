"""A Kriging model's parameters, by restricted likelihood (Patterson and Thompson 1971) and priors.

The N warped values y have the mean F b, for the free terms F, and the covariance s2 K:

    K = R(lengths) + nugget I + sum_k size_k G_k,   G_k the Gram matrix of a group of terms
    P = K^-1 - K^-1 F (F' K^-1 F)^-1 F' K^-1,       which projects b out
    s2 = y' P y / freedom,                          freedom = N - the number of free terms
"""

import math

import attrs
import numpy as np
from scipy import optimize
from scipy.linalg import lapack

from abpce_core import Array, TrainingData
from abpce_methods._surrogates.kriging.correlation import correlate
from abpce_methods._surrogates.kriging.trends import Trend
from abpce_methods._surrogates.shared import warp

_LOG_NUGGET = (math.log(1e-10), math.log(1e-1))
_LOG_LENGTH = (math.log(0.05), math.log(300.0))
_LOG_SIZE = (-10.0, 14.0)  # of a group of terms, over the residual's variance
_SIZE_SPREAD, _LENGTH_SPREAD = 4.0, 1.5  # prior deviations of a log size and the mean log length
_NUGGET_PULL = 0.2  # the cost of each e-fold of the nugget, since most models are deterministic
_FIRMNESS = 3.0  # the precision of log lengths whose proportions the trend foretells
_STRENGTHS, _STRENGTH_SPREAD = (-7.0, 7.0), 2.0  # of a warp
_ROUNDING = 1e-14  # of the largest variance, added to the nugget
_STARTS = ((-1.5, 1e-6), (0, 1e-6), (0, 1e-3), (1.5, 1e-8))  # a shift of the log lengths; a nugget
# With noise the nugget may be most of the variance, and short lengths would only imitate it.
_NOISY_LOG_NUGGET, _NOISY_LOG_LENGTH = (math.log(1e-6), math.log(1e3)), (0.0, _LOG_LENGTH[1])
_NOISY_STARTS = ((0, 1e-3), (0, 0.1), (0, 10.0))
_KNOWN_ERRORS = 20
_LEAST_UNSPENT = 0.1  # share of the runs; it keeps the optimism finite
_WARP_STEP = 1e-6  # of the strength, for a forward difference
_ROUGHLY = {"maxfun": 25, "ftol": 1e-4, "gtol": 0.05}  # the cost is a log: hundredths do not matter


def inverse_factor(matrix: Array) -> Array:
    """L^-1 of the matrix L L'. Where rounding has left it indefinite, its diagonal is raised."""
    factor, indefinite = lapack.dpotrf(matrix, lower=True, clean=True)
    lift = _ROUNDING * matrix.trace()
    while indefinite:
        lift *= 10
        lifted = matrix + lift * np.eye(len(matrix))
        factor, indefinite = lapack.dpotrf(lifted, lower=True, clean=True)
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


@attrs.frozen(eq=False)
class Model:
    """A Kriging model with its parameters. Variances are relative to that of the residual."""

    gaussian: bool
    trend: Trend
    lengths: Array
    nugget: float
    sizes: Array  # the variance of each group of terms
    curvature: float  # of the warp


class Likelihood:
    """Of one trend. `logs` are those of the lengths, nugget and sizes, and the warp's strength."""

    def __init__(self, gaussian: bool, trend: Trend, data: TrainingData, warped: bool) -> None:
        self.gaussian, self.trend, self.data, self.warped = gaussian, trend, data, warped
        g, noisy = data.y, data.noisy
        self._noisy, self._nugget_pull = noisy, 0.0 if noisy else _NUGGET_PULL
        # Rounding has the variance step^2 / 12, which counts as so many more errors seen alone.
        self._known_errors = _KNOWN_ERRORS * bool(noisy and data.step)
        self._known_squares = self._known_errors * data.step**2 / 12
        self._length_bounds = _NOISY_LOG_LENGTH if noisy else _LOG_LENGTH
        self._g, self._mean = g, g.mean()  # the mean is taken off, to spare the projector's digits
        self._t, terms = trend.at(data.u)
        self._free, self._freedom = terms[: trend.free].T, len(g) - trend.free
        ends = np.cumsum([trend.free, *map(len, trend.deviations)])
        groups = (
            terms[a:b].T * s for a, b, s in zip(ends, ends[1:], trend.deviations, strict=False)
        )
        grams = [(group @ group.T).ravel() for group in groups]
        self._groups = np.array(grams).reshape(-1, len(g) ** 2)
        # Terms that were picked for fitting these very runs make the estimated error too low.
        # So that is raised by N / (N - chosen), as for spent degrees of freedom.
        self.optimism = 1 / max(1 - trend.chosen / len(g), _LEAST_UNSPENT)
        self._count = len(self._t)
        self._usual = np.log(2 * math.sqrt(self._count) * trend.lengths * np.ones(self._count))

    def _parameters(self, logs: Array) -> tuple[Array, float, Array]:
        """The lengths, the nugget and the sizes."""
        values, count = np.exp(logs[:-1]), self._count
        return values[:count], values[count], values[count + 1 :]

    def model(self, logs: Array) -> Model:
        curvature = warp.curvature_of(self._g, logs[-1])
        return Model(self.gaussian, self.trend, *self._parameters(logs), curvature)

    def covariance(self, logs: Array) -> tuple[Array, Array, Array]:
        """K, the variables over their lengths, and -2 dR / d(squared distance)."""
        n, (lengths, nugget, sizes) = len(self._g), self._parameters(logs)
        scaled, matrix, decay = self._t / lengths[:, None], np.empty((n, n)), np.empty((n, n))
        correlate(self.gaussian, scaled, scaled, matrix, decay)
        if len(self._groups):
            matrix += (sizes @ self._groups).reshape(n, n)
        matrix.flat[:: n + 1] += nugget + _ROUNDING * matrix.diagonal().max()
        return matrix, scaled, decay

    def _projector(self, covariance: Array) -> tuple[Array, float]:
        """P, and log det K + log det F' K^-1 F.

        With K = L L' and L^-1 F = Q T, P is H' H for H = (I - Q Q') L^-1.
        """
        whiten = inverse_factor(covariance)
        triangle, reflectors = lapack.dgeqrf(whiten @ self._free)[:2]
        log_root = np.log(np.abs(triangle.diagonal())).sum() - np.log(whiten.diagonal()).sum()
        q = lapack.dorgqr(triangle, reflectors)[0]
        whiten -= q @ (q.T @ whiten)
        return whiten.T @ whiten, 2 * log_root

    def _warp(self, strength: float) -> tuple[Array, float]:
        """y, and the warp's cost: its prior, less freedom / N of the log Jacobian of y by g."""
        curvature = warp.curvature_of(self._g, strength)
        stretch = np.log1p(-curvature * self._g).sum() * self._freedom / len(self._g)
        prior = (strength / _STRENGTH_SPREAD) ** 2 / 2
        return warp.warp(self._g, curvature) - self._mean, stretch + prior

    def _prior(self, logs: Array) -> tuple[float, Array]:
        """Minus the log prior of the lengths, nugget and sizes, and its gradient.

        It is normal in the log lengths and sizes. Few runs cannot fix many lengths, so they are
        drawn to their expected proportions, and weakly to the usual size.
        """
        count, firmness = self._count, _FIRMNESS if np.ndim(self.trend.lengths) else 1.0
        departures = logs[:count] - self._usual
        mean = departures.sum() / count
        apart, mean_pull = departures - mean, mean / _LENGTH_SPREAD**2
        unusual = (logs[count + 1 : -1] - self.trend.log_sizes) / _SIZE_SPREAD
        squares = firmness * apart @ apart + mean_pull * mean + unusual @ unusual
        by_lengths = firmness * apart + mean_pull / count
        gradient = np.concatenate([by_lengths, [self._nugget_pull], unusual / _SIZE_SPREAD])
        return squares / 2 + self._nugget_pull * logs[count], gradient

    def _traces(self, logs: Array, w: Array, scaled: Array, decay: Array) -> Array:
        """tr(W dK) / 2 by the log of each length, the nugget and each size, for a symmetric W.

        For the length of a scaled variable t, dK_ij = decay_ij (t_i - t_j)^2.
        """
        pull = w * decay
        by_lengths = ((scaled * pull.sum(axis=0) - scaled @ pull) * scaled).sum(axis=1)
        by_nugget = math.exp(logs[self._count]) * w.trace() / 2
        by_sizes = np.exp(logs[self._count + 1 : -1]) * (self._groups @ w.ravel()) / 2
        return np.concatenate([by_lengths, [by_nugget], by_sizes])

    def _variance(self, logs: Array, squares: Array) -> float:
        """s2, from y' P y and the known errors, each of which has the variance s2 nugget."""
        known = self._known_squares / math.exp(logs[self._count])
        return max(float(squares) + known, 1e-300) / (self._freedom + self._known_errors)

    def cost(self, logs: Array) -> tuple[float, Array]:
        """Minus the log posterior, up to a constant, and its gradient (Harville 1977).

            cost = (freedom log s2 + log det K + log det F' K^-1 F) / 2 + warp + prior

        The first term changes by tr(W dK) / 2 + a' dy / s2, where a = P y and W = P - a a' / s2.
        """
        covariance, scaled, decay = self.covariance(logs)
        projector, log_determinant = self._projector(covariance)
        y, warp_cost = self._warp(logs[-1]) if self.warped else (self._g - self._mean, 0.0)
        weights = projector @ y
        variance, known = self._variance(logs, y @ weights), self._known_errors
        log_determinant += known * logs[self._count]
        misfit = ((self._freedom + known) * math.log(variance) + log_determinant) / 2
        prior, prior_gradient = self._prior(logs)

        w = projector - weights[:, None] * (weights / variance)
        gradient = np.append(self._traces(logs, w, scaled, decay) + prior_gradient, 0.0)
        gradient[self._count] += (
            known - self._known_squares / math.exp(logs[self._count]) / variance
        ) / 2
        if self.warped:
            moved, moved_cost = self._warp(logs[-1] + _WARP_STEP)
            gradient[-1] = (weights @ (moved - y) / variance + moved_cost - warp_cost) / _WARP_STEP
        return warp_cost + prior + misfit, gradient

    def usual(self, shift: float, nugget: float, strength: float) -> Array:
        lengths = np.clip(self._usual + shift, *self._length_bounds)
        return np.hstack([lengths, math.log(nugget), self.trend.log_sizes, strength])

    def untuned(self, strength: float) -> Array:
        return self.usual(shift=0, nugget=0.1 if self._noisy else 1e-4, strength=strength)

    def best_strength(self) -> tuple[float, float]:
        """The least cost and its warp, with the other parameters at their usual values."""
        projector, log_determinant = self._projector(self.covariance(self.untuned(0))[0])

        def cost(strength: float) -> float:
            y, stretch = self._warp(strength)
            return stretch + self._freedom * math.log(max(float(y @ projector @ y), 1e-300)) / 2

        strengths = warp.STRENGTHS if self.warped else [0.0]
        return min((cost(each) + log_determinant / 2, each) for each in strengths)

    def start(self, strength: float = 0.0) -> Array:
        pairs = _NOISY_STARTS if self._noisy else _STARTS
        starts = (self.usual(shift, nugget, strength) for shift, nugget in pairs)
        return min(starts, key=lambda logs: self.cost(logs)[0])

    def most_probable(self, start: Array) -> Array:
        nugget = _NOISY_LOG_NUGGET if self._noisy else _LOG_NUGGET
        bounds = [self._length_bounds] * self._count + [nugget] + [_LOG_SIZE] * len(self._groups)
        found = optimize.minimize(
            self.cost,
            start,
            jac=True,
            method="L-BFGS-B",
            bounds=[*bounds, _STRENGTHS],
            options=_ROUGHLY,
        )
        return found.x

    def left_out(self, logs: Array) -> tuple[Array, float]:
        """Each run's error when left out, (P y)_i / P_ii (Dubrule 1983), in units of g; and s2."""
        projector = self._projector(self.covariance(logs)[0])[0]
        curvature = warp.curvature_of(self._g, logs[-1])
        y = warp.warp(self._g, curvature) - self._mean
        weights = projector @ y
        errors = weights / np.maximum(projector.diagonal(), 1e-300) * (1 - curvature * self._g)
        return errors, self._variance(logs, y @ weights)
