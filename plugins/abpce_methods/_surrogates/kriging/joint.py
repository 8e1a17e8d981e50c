"""Many responses from one factorisation.

All share a trend and a correlation function, and differ in their means and their covariance: the
separable model of Conti and O'Hagan (2010). Each response is fitted as it is, or as its logarithm.
"""

import functools
import math

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import Integers, norms, unit_rows
from abpce_methods._surrogates.kriging import trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood
from abpce_methods._surrogates.kriging.posterior import WIDEST, KrigingEnsemble
from abpce_methods._surrogates.kriging.trials import check_size
from abpce_methods._surrogates.shared.variables import distinct_scales
from abpce_methods._threads import one_blas_thread

_SAMPLED = 24  # responses from which the shared parameters are estimated
_RANK = 16  # independent errors that are mixed into those of the responses
_LARGEST_EXPONENT = 100.0


class _JointLikelihood(Likelihood):
    """Of the columns of `y`, taken as independent, each with a variance of its own."""

    def __init__(self, trend: trends.Trend, data: TrainingData, y: Array) -> None:
        super().__init__(False, trend, attrs.evolve(data, y=y[:, 0]), warped=False)
        self._y = y - y.mean(axis=0)
        # Responses that move together are little more evidence than one.
        shares = np.linalg.svd(self._y / self._y.std(axis=0), compute_uv=False) ** 2
        self._weight = shares.sum() ** 2 / (shares @ shares)
        self.usual_logs = self.usual(shift=0, nugget=0.1 if data.noisy else 1e-6, strength=0)

    def projector(self, logs: Array) -> Array:
        return self._projector(self.covariance(logs)[0])[0]

    def misfit(self, logs: Array) -> tuple[float, Array]:
        """As for one response, with the mean of log s2, and W = P - the mean of a a' / s2."""
        covariance, scaled, decay = self.covariance(logs)
        projector, log_determinant = self._projector(covariance)
        weights = projector @ self._y
        variances = np.maximum((self._y * weights).sum(axis=0), 1e-300) / self._freedom
        w = projector - (weights / variances) @ weights.T / len(variances)
        misfit = (self._freedom * np.log(variances).mean() + log_determinant) / 2
        return misfit, self._traces(logs, w, scaled, decay)

    def cost(self, logs: Array) -> tuple[float, Array]:
        (misfit, gradient), (prior, prior_gradient) = self.misfit(logs), self._prior(logs)
        return self._weight * misfit + prior, np.append(self._weight * gradient + prior_gradient, 0)


def _on_likelier_scales(responses: Array, projector: Array) -> tuple[Array, Array]:
    """Each response or the logarithm of its size; and the sign of those, else 0."""
    signs = np.where((responses > 0).all(axis=0), 1.0, -1.0 * (responses < 0).all(axis=0))
    logs = np.log(np.where(signs != 0, np.abs(responses), 1.0))

    def cost(y: Array) -> Array:
        centred = y - y.mean(axis=0)
        return np.log(np.maximum((centred * (projector @ centred)).sum(axis=0), 1e-300))

    plain, logarithmic = cost(responses), cost(logs) + 2 * logs.mean(axis=0)  # with its Jacobian
    signs = signs * (logarithmic < plain) * (np.ptp(responses, axis=0) > 0)
    return np.where(signs != 0, logs, responses), signs


def _likelihood(data: TrainingData, responses: Array) -> _JointLikelihood:
    """On the likeliest scale of the inputs."""
    found = []
    for variables in distinct_scales(data.inputs):
        even = trends.even_power_law(variables, data.u)
        first = _JointLikelihood(even, data, responses)
        y, signs = _on_likelier_scales(responses, first.projector(first.usual_logs))
        t, _ = even.at(data.u)
        shares = np.mean([trends.slope_shares(t, column) for column in y.T], axis=0)
        likelihood = _JointLikelihood(
            trends.power_law_of_shares(variables, shares, len(y)), data, y
        )
        jacobian = (len(y) - 1) * (y * (signs != 0)).mean()
        found.append((likelihood.misfit(likelihood.usual_logs)[0] + jacobian, likelihood))
    return min(found, key=lambda pair: pair[0])[1]


@attrs.frozen(eq=False)
class JointKriging:
    _unit: KrigingEnsemble  # with a mean of 0 and a deviation of 1, whose replicates are errors
    _means: Array  # (C, N + P) weights of a point's column
    _mixes: Array  # (C, r) of independent unit errors
    _signs: Array  # (C,) of a response whose logarithm is fitted; 0 for the others
    _factors: Array  # (C,)

    @classmethod
    @one_blas_thread()
    def conditioned(
        cls, data: TrainingData, responses: Array, replicates: int, rng: np.random.Generator
    ) -> "JointKriging":
        check_size(data)
        u, runs = data.u, len(responses)
        varies = np.ptp(responses, axis=0) > 1e-13 * np.abs(responses).max(axis=0)
        varying = responses[:, varies] if varies.any() else u
        likelihood = _likelihood(data, varying[:, :: math.ceil(varying.shape[1] / _SAMPLED)])
        logs = likelihood.most_probable(likelihood.start())
        projector = likelihood.projector(logs)
        y, signs = _on_likelier_scales(responses, projector)

        # The errors' covariance is Y' P Y / freedom, raised as for one response by what was tuned.
        sizes, axes = np.linalg.eigh(projector)
        deviations = np.sqrt(likelihood.optimism * sizes.clip(0) / (runs - 1))
        roots = (y - y.mean(axis=0)).T @ axes * deviations
        model = likelihood.model(logs)
        unit = KrigingEnsemble.conditioned(model, 1.0, u, np.zeros(runs), replicates, rng)
        mixes = _of_few_errors(roots, min(_RANK, replicates))
        return cls(unit, unit.weights_of(y).T, mixes, signs, np.ones(len(signs)))

    @property
    def size(self) -> int:
        return len(self._signs)

    def part(self, own: Integers, /) -> "JointKriging":
        return JointKriging(
            self._unit, self._means[own], self._mixes[own], self._signs[own], self._factors[own]
        )

    def scaled(self, factors: Array) -> "JointKriging":
        """With each response times a positive factor."""
        return attrs.evolve(self, factors=self._factors * factors)

    def at(self, u: Array) -> "_Local":
        return _Local(self, u)


def _of_few_errors(roots: Array, rank: int) -> Array:
    """Rows of the same lengths in fewer columns, at nearly the same angles to each other."""
    units = unit_rows(roots)
    leading = np.linalg.eigh(units.T @ units)[1][:, ::-1][:, : min(rank, len(roots))]
    fewer = units @ leading + 1e-9
    return fewer * norms(roots)[:, None] / norms(fewer)[:, None]


class _Local:
    """The responses at some n points."""

    def __init__(self, fit: JointKriging, u: Array) -> None:
        self._fit, self._u, self._columns = fit, u, fit._unit.columns(u)
        self._fitted = fit._means @ self._columns

    @functools.cached_property
    def _unit_deviation(self) -> Array:
        return self._fit._unit.moments(self._columns)[1]

    def _in_own_units(self, fitted: Array, rows: Integers | slice = slice(None)) -> Array:
        """For all responses (C, n), or for the `rows` (m, n) of them (m, n, B)."""
        signs, factors = self._fit._signs[rows, None], self._fit._factors[rows, None]
        if signs.all():
            values = np.minimum(fitted, _LARGEST_EXPONENT)
            np.exp(values, out=values)  # in place, since most of an ask's time can go here
            values *= signs * factors
            return values
        if signs.any():
            fitted = np.where(signs, signs * np.exp(np.minimum(fitted, _LARGEST_EXPONENT)), fitted)
        return fitted * factors

    @property
    def best(self) -> Array:
        return self._in_own_units(self._fitted)

    def ends(self) -> tuple[Array, Array]:
        sizes = norms(self._fit._mixes) * np.where(self._fit._signs < 0, -1, 1)
        radius = np.outer(WIDEST * sizes, self._unit_deviation)
        return self._in_own_units(self._fitted - radius), self._in_own_units(self._fitted + radius)

    def replicates(self, rows: Integers | None) -> Array:
        """Replicate b takes the unit errors b, b + 1 and so on, which are independent."""
        fit, errors = self._fit, self._fit._unit.replicates(self._u)
        count, rank = errors.shape[1], fit._mixes.shape[1]
        shifted = errors[:, (np.arange(rank)[:, None] + np.arange(count)) % count]  # (n, r, B)
        if rows is None:
            rows = np.broadcast_to(np.arange(fit.size)[:, None], self._fitted.shape)
        values = (fit._mixes[rows.T] @ shifted).swapaxes(0, 1)
        widest = (WIDEST * norms(fit._mixes)[rows] * self._unit_deviation)[:, :, None]
        values = values.clip(-widest, widest)
        values += np.take_along_axis(self._fitted, rows, axis=0)[:, :, None]
        return self._in_own_units(values, rows)
