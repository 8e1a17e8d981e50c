"""A trend with a Kriging residual, and how well the two predict left-out runs."""

import math

import numpy as np

from abpce_core import Array, InputError, TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.kriging import trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood
from abpce_methods._surrogates.kriging.posterior import KrigingEnsemble
from abpce_methods._surrogates.polynomial.sparse_fit import SparseFit, candidate_sets
from abpce_methods._surrogates.shared import warp
from abpce_methods._surrogates.shared.left_out import error_near_zero
from abpce_methods._surrogates.shared.variables import Variables, distinct_scales

_MAX_RUNS = 3000


class Trial:
    """A trend with its parameters, and its leave-one-out `error` near the limit state."""

    def __init__(self, likelihood: Likelihood, logs: Array) -> None:
        self._likelihood, self._logs = likelihood, logs
        errors, variance = likelihood.left_out(logs)
        self.error = likelihood.optimism * error_near_zero(likelihood.data.y, errors)
        self._deviation = math.sqrt(likelihood.optimism * variance)

    def tuned_to(self, data: TrainingData) -> "Trial":
        """With the most probable parameters for these runs."""
        own = self._likelihood
        likelihood = (
            own if data is own.data else Likelihood(own.gaussian, own.trend, data, own.warped)
        )
        return Trial(likelihood, likelihood.most_probable(self._logs))

    def covariance_and_warp(self) -> tuple[Array, float]:
        """That of the runs, and the strength of the warp under which it holds."""
        return self._likelihood.covariance(self._logs)[0], self._logs[-1]

    def ensemble(self, replicates: int, rng: np.random.Generator) -> Fit:
        data, model = self._likelihood.data, self._likelihood.model(self._logs)
        y = warp.warp(data.y, model.curvature)
        kriging = KrigingEnsemble.conditioned(model, self._deviation, data.u, y, replicates, rng)
        return warp.warped(kriging, model.curvature)


def check_size(data: TrainingData) -> None:
    if (runs := len(data.y)) > _MAX_RUNS:
        raise InputError(f"Kriging takes at most {_MAX_RUNS} runs, not {runs}: use 'pce'.")


def constant_fit(data: TrainingData) -> SparseFit:
    linear = next(candidate_sets(data, (1, 1), None, None))
    flat = np.ptp(data.y) <= 1e-13 * np.abs(data.y).max()
    return SparseFit(linear, np.array([0]), float(not flat))


def around(data: TrainingData, trend: trends.Trend, gaussian: bool) -> Trial:
    likelihood = Likelihood(gaussian, trend, data, warped=False)
    return Trial(likelihood, likelihood.start())


def around_power_law(data: TrainingData, gaussian: bool, warped: bool) -> Trial:
    """On the likelier scale of the inputs. The warp is fitted with the other parameters."""

    def likelihood_of(variables: Variables, strength: float) -> Likelihood:
        y = warp.warp(data.y, warp.curvature_of(data.y, strength))
        trend = trends.power_law(variables, data.u, y)
        return Likelihood(gaussian, trend, data, warped)

    scales = distinct_scales(data.inputs)
    strength = likelihood_of(scales[0], 0.0).best_strength()[1]
    likelihoods = (likelihood_of(variables, strength) for variables in scales)
    (_, strength), likelihood = min(
        ((each.best_strength(), each) for each in likelihoods), key=lambda pair: pair[0]
    )
    return Trial(likelihood, likelihood.start(strength))
