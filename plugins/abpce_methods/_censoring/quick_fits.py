"""Quick fits that judge the values, whatever surrogate is fitted to them afterwards."""

import attrs
import numpy as np

from abpce_core import Array, TrainingData
from abpce_methods._arrays import Mask, least_squares
from abpce_methods._surrogates.kriging import trends
from abpce_methods._surrogates.kriging.likelihood import Likelihood
from abpce_methods._surrogates.polynomial.sparse_fit import adaptive_fit, candidate_sets
from abpce_methods._surrogates.shared.variables import distinct_scales


def fewest_values(dimension: int) -> int:
    """Below this, a fit to the values is worth less than one to the signs."""
    return min(dimension + 3, 15)


def only(data: TrainingData, rows: Mask) -> TrainingData:
    return attrs.evolve(data, u=data.u[rows], y=data.y[rows], runs=())


def can_be_fitted(data: TrainingData) -> bool:
    """Whether there are enough finite values, and they differ."""
    values = data.y[np.isfinite(data.y)]
    return len(values) >= fewest_values(data.u.shape[1]) and bool(np.ptp(values) > 0)


def extrapolated(data: TrainingData, degree: int = 2) -> tuple[Array, float]:
    """A sparse polynomial through the finite values, at every run; and its usual error."""
    if not can_be_fitted(data):
        return np.zeros(len(data.y)), np.inf
    valued = only(data, np.isfinite(data.y))
    sets = candidate_sets(valued, (1, degree), None, None)
    fit = adaptive_fit(sets, valued.y / np.abs(valued.y).max())
    expected = least_squares(fit.psi, valued.y) @ fit.basis.evaluate(data.u)
    return expected, fit.error**0.5 * valued.y.std()


def left_out_errors(data: TrainingData) -> Array:
    """Of a power law with a Kriging residual, whose parameters are the usual ones."""
    trend = trends.power_law(distinct_scales(data.inputs)[0], data.u, data.y)
    likelihood = Likelihood(False, trend, data, warped=True)
    return likelihood.left_out(likelihood.untuned(likelihood.best_strength()[1]))[0]
