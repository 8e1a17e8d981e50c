"""How likely the runs' values are on some scale, as a smooth function of the inputs."""

import math

import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._surrogates.kriging import trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood, inverse_factor
from abpce_methods._surrogates.shared.variables import distinct_scales

_NUGGET = 1e-3  # room for what the usual parameters get wrong


class Score:
    """Minus the log-likelihood under Kriging, with the scale's Jacobian (Box and Cox 1964)."""

    def __init__(self, covariance: Array) -> None:
        self.whiten = inverse_factor(covariance + covariance.max())  # the sum frees the mean

    @classmethod
    def usual(cls, data: TrainingData) -> "Score":
        """With parameters that owe nothing to the values, and so favour no scale."""
        runs, dimension = data.u.shape
        even = np.full(dimension, 1 / dimension)
        trend = trends.power_law_of_shares(distinct_scales(data.inputs)[0], even, runs)
        likelihood = Likelihood(False, trend, data, warped=False)
        return cls(likelihood.covariance(likelihood.usual(shift=0, nugget=_NUGGET, strength=0))[0])

    def __call__(self, y: Array, slopes: Array) -> float:
        """The steepest slope counts as the next, or a bound right at one value would always win."""
        misfit = np.linalg.norm(self.whiten @ (y - y.mean())) + 1e-300
        slopes = np.minimum(slopes, np.unique(slopes)[-2:][0])
        return float((len(y) - 1) * (math.log(misfit) - np.log(slopes).mean()))
