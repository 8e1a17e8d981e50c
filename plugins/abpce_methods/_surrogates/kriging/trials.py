"""Choosing a trend for a Kriging residual, by how well each predicts left-out runs."""

import math

import attrs
import numpy as np

from abpce_core import Array, InputError, TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._slope import secant_slope
from abpce_methods._surrogates.kriging import ridge, trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood
from abpce_methods._surrogates.kriging.posterior import KrigingEnsemble
from abpce_methods._surrogates.polynomial.pce import PolynomialEnsemble
from abpce_methods._surrogates.polynomial.sparse_fit import SparseFit, candidate_sets
from abpce_methods._surrogates.shared import warp
from abpce_methods._surrogates.shared.left_out import error_near_zero
from abpce_methods._surrogates.shared.variables import Variables, distinct_scales

_MAX_RUNS = 3000
_MANY_INPUTS = 13  # from here on, a few directions are looked for ...
_FITS_WELL = 0.03  # ... unless the error is below this many standard deviations
_HOPELESS = 2.5  # times the least error: tuning its parameters will not make such a trend the best
_LEAST_UNSPENT = 0.1  # share of the runs; it keeps the optimism finite


@attrs.frozen(eq=False)
class Trial:
    """A trend with its parameters, and its error near the limit state."""

    _design: TrainingData
    _likelihood: Likelihood
    _logs: Array
    error: float
    _variance: float

    @classmethod
    def of(cls, data: TrainingData, likelihood: Likelihood, logs: Array) -> "Trial":
        """Terms that were picked for fitting these very runs flatter every estimate of the error.

        So error and variance are raised by N / (N - chosen), as for spent degrees of freedom.
        """
        errors, variance = likelihood.left_out(logs)
        optimism = 1 / max(1 - likelihood.trend.chosen / len(errors), _LEAST_UNSPENT)
        error = optimism * error_near_zero(data.y, errors)
        return cls(data, likelihood, logs, error, optimism * variance)

    def tuned(self) -> "Trial":
        logs = self._likelihood.most_probable(self._logs)
        return Trial.of(self._design, self._likelihood, logs)

    def tuned_to(self, data: TrainingData) -> "Trial":
        """The same trend for more runs."""
        old = self._likelihood
        likelihood = Likelihood(old.gaussian, old.trend, data, data.y, old.warped)
        return Trial.of(data, likelihood, likelihood.most_probable(self._logs))

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit:
        likelihood, model = self._likelihood, self._likelihood.parameters(self._logs)
        curvature, deviation = model.curvature, math.sqrt(self._variance)
        runs = self._design.u, warp.warp(self._design.y, curvature)
        kriging = KrigingEnsemble.conditioned(
            likelihood.gaussian, likelihood.trend, model, deviation, runs, replicates, rng
        )
        return warp.warped(kriging, curvature)


def check_size(data: TrainingData) -> None:
    if (runs := len(data.y)) > _MAX_RUNS:
        raise InputError(f"Kriging takes at most {_MAX_RUNS} runs, not {runs}: use 'pce'.")


def constant_fit(data: TrainingData) -> SparseFit:
    linear, psi = next(candidate_sets(data, (1, 1), None, None))
    flat = np.ptp(data.y) <= 1e-13 * np.abs(data.y).max()
    return SparseFit(linear.subset(np.zeros(1, dtype=np.int64)), psi[:1], float(not flat))


def without_residual(fit: SparseFit, y: Array, replicates: int) -> Fit:
    solution = np.asarray(np.linalg.lstsq(fit.psi.T, y, rcond=None)[0], dtype=np.float64)
    return PolynomialEnsemble(fit.basis, solution, np.tile(solution[:, None], replicates))


def around(data: TrainingData, trend: trends.Trend, gaussian: bool) -> Trial:
    likelihood = Likelihood(gaussian, trend, data, data.y, False)
    return Trial.of(data, likelihood, likelihood.start())


def around_power_law(data: TrainingData, gaussian: bool, warped: bool) -> Trial:
    """On the likelier scale of the inputs. The warp is fitted with the other parameters."""

    def likelihood_of(variables: Variables, strength: float) -> Likelihood:
        y = warp.warp(data.y, warp.curvature_of(data.y, strength))
        trend = trends.power_law(variables, data.u, y)
        return Likelihood(gaussian, trend, data, data.y, warped)

    scales = distinct_scales(data.inputs)
    strength = likelihood_of(scales[0], 0.0).best_strength()[1]
    likelihoods = (likelihood_of(variables, strength) for variables in scales)
    (_, strength), likelihood = min(
        ((each.best_strength(), each) for each in likelihoods), key=lambda pair: pair[0]
    )
    return Trial.of(data, likelihood, likelihood.start(strength))


def best_of(trials: list[Trial]) -> Trial:
    least = min(trial.error for trial in trials)
    hopeful = (trial.tuned() for trial in trials if trial.error <= _HOPELESS * least)
    return min(hopeful, key=lambda trial: trial.error)


def or_along_few_directions(data: TrainingData, best: Trial, gaussian: bool) -> Trial:
    if data.u.shape[1] < _MANY_INPUTS:
        return best
    good_enough = _FITS_WELL * secant_slope(data.u, data.y)
    found = ridge.ridges(distinct_scales(data.inputs)[0], data.u, data.y)
    while best.error > good_enough and (trend := next(found, None)):
        best = min(best, around(data, trend, gaussian).tuned(), key=lambda trial: trial.error)
    return best
