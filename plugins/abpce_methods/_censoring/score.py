"""How likely the runs' values are on some scale, as a smooth function of the inputs."""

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
        trend = trends.even_power_law(distinct_scales(data.inputs)[0], data.u)
        likelihood = Likelihood(False, trend, data, warped=False)
        return cls(likelihood.covariance(likelihood.usual(shift=0, nugget=_NUGGET, strength=0))[0])

    def __call__(self, y: Array, slopes: Array) -> Array:
        """For each row. The steepest slope counts as the next, or a bound at a value would win."""
        centred = y - y.mean(axis=-1, keepdims=True)
        misfits = np.linalg.norm(centred @ self.whiten.T, axis=-1) + 1e-300
        is_steepest = slopes == slopes.max(axis=-1, keepdims=True)
        next_steepest = np.where(is_steepest, slopes.min(), slopes).max(axis=-1, keepdims=True)
        stretch = np.log(np.minimum(slopes, next_steepest)).mean(axis=-1)
        return (y.shape[-1] - 1) * (np.log(misfits) - stretch)
