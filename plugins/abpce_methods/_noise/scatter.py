"""The law of a run's error, from what a fit leaves over.

For a normal score z the error is shift + s(g) (w(z) - its mean) / its deviation, where

    t = sinh(weight asinh z)            has heavier or lighter tails (Jones and Pewsey 2009)
    w = +-((1 + p |t|)^(1 / p) - 1)     is skewed, with p = 1 -+ skew (Yeo and Johnson 2000)
    s = size exp(growth x)              for x the smooth g, standardised and bounded

Each replicate gets a draw of these five from their posterior, so that the doubt about the tail is
part of the interval. The shift is among them since skewed errors tie it to the size: runs that have
missed the long tail show both too little scatter and too safe a mean.
"""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from abpce_core import Array
from abpce_methods._arrays import rms

# Prior deviations of the log size about the misfits' own, the growth, the skew, the log weight and
# the shift. A Gumbel variable has a skew of about 0.55, and a logistic one a log weight of 0.3.
_PRIOR = np.array([1.0, 0.15, 0.5, 0.15, 1.0])
_EXPECTED = np.array([0, 0, 0, 0.05, 0])  # errors of mixed sizes have heavier tails than a normal
# A misfit holds some of the other runs' errors, and so looks more normal than its own. Of the skew
# and the tails' weight it shows these powers of its own share, as the cumulants of a sum do.
_DILUTION = np.array([0, 0, 1.5, 2, 0])
# A fit that was tuned to the runs has taken up some scatter, and a study stops when it has seen
# little. So the draws of all but the shift are spread further than the misfits alone would have it.
_CAUTION = np.array([1.3, 1.3, 1.3, 1.3, 1])
_STEPS, _STEP_LENGTHS = 12, np.array([0, 0.1, 0.3, 0.6, 1, 1.5])  # of the climb to the mode
_NUDGE = 1e-4  # for finite differences
_DRAWS, _WIDENED = 600, 1.3  # of importance sampling, whose density must cover the posterior
_FEWEST_IN_EFFECT, _TEMPERED = 30, 0.8  # odds are evened out until they rest on so many draws
_MOST_LEVERAGE = 0.6  # a run that the fit follows more closely shows little of its own error
_MOST_RUNS = 600  # of those nearest to the limit state
_MOST_SKEW = 0.8  # beyond it the long tail would be that of a lognormal
_REACH = 1.5  # of x, beyond which the scatter is taken to stay as it is
_NODES, _NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(24)
_GRID = np.linspace(-8, 8, 129)
_X_GRID = np.linspace(-_REACH, _REACH, 13)

_Densities = Callable[[Array], Array]  # `_log_densities` of given errors


def _power(side: Array, skew: Array) -> Array:
    return 1 - np.sign(side) * skew.clip(-_MOST_SKEW, _MOST_SKEW)


def _shaped(z: Array, skew: Array, weight: Array) -> Array:
    t, power = np.sinh(weight * np.arcsinh(np.abs(z))), _power(z, skew)
    return np.sign(z) * ((1 + power * t) ** (1 / power) - 1)


def _moments(skew: Array, weight: Array) -> tuple[Array, Array]:
    w, shares = _shaped(_NODES[:, None], skew, weight), _NODE_WEIGHTS / _NODE_WEIGHTS.sum()
    mean = shares @ w
    return mean, np.sqrt(shares @ (w - mean) ** 2)


def _log_densities(parameters: Array, errors: Array, x: Array) -> Array:
    """Shape (errors, K) for parameters (5, K), by the change of variables from z."""
    log_size, growth, skew, log_weight, shift = parameters
    weight, log_scale = np.exp(log_weight), log_size + growth * x[:, None]
    mean, deviation = _moments(skew, weight)
    w = mean + deviation * (errors[:, None] - shift) * np.exp(-log_scale)
    power = _power(w, skew)
    raised = (1 + np.abs(w)) ** power
    t = (raised - 1) / power
    z = np.sinh(np.arcsinh(t) / weight)
    slope = deviation * raised / (1 + np.abs(w)) * np.sqrt((1 + z**2) / (1 + t**2)) / weight
    return np.log(slope) - log_scale - z**2 / 2


def _log_posterior(parameters: Array, log_densities: _Densities) -> Array:
    log_prior = -(((parameters.T - _EXPECTED) / _PRIOR) ** 2).sum(axis=1) / 2
    return log_prior + log_densities(parameters).sum(axis=0)


def _mode(log_densities: _Densities) -> tuple[Array, Array]:
    """The likeliest parameters and their covariance, by scoring (Berndt et al. 1974)."""
    mode, nudges = _EXPECTED, _NUDGE * np.eye(5, 6, 1)
    for _ in range(_STEPS):
        densities = log_densities(mode[:, None] + nudges)
        scores = (densities[:, 1:] - densities[:, :1]) / _NUDGE
        covariance = np.linalg.inv(scores.T @ scores + np.diag(_PRIOR**-2))
        step = covariance @ (scores.sum(axis=0) - (mode - _EXPECTED) / _PRIOR**2)
        tried = mode[:, None] + np.outer(step, _STEP_LENGTHS)
        mode = tried[:, _log_posterior(tried, log_densities).argmax()]
    return mode, covariance


def _posterior(log_densities: _Densities, count: int, rng: np.random.Generator) -> Array:
    """The mean, and then `count` draws: shape (5, 1 + count). The errors have a size of about 1."""
    mode, covariance = _mode(log_densities)
    z = rng.standard_normal((5, _DRAWS))
    drawn = mode[:, None] + _WIDENED * np.linalg.cholesky(covariance) @ z
    log_odds = _log_posterior(drawn, log_densities) + (z**2).sum(axis=0) / 2
    while (shares := special.softmax(log_odds)) @ shares > 1 / _FEWEST_IN_EFFECT:
        log_odds *= _TEMPERED
    mean, chosen = drawn @ shares, drawn[:, rng.choice(_DRAWS, count, p=shares)]
    return np.vstack([mean, mean + _CAUTION * (chosen.T - mean)]).T


class Scatter:
    """The best law of the error and then one for each replicate, from the runs' values and a fit.

    A fit leans towards its runs. Its own variance there makes up for that, and the part of the
    rounding is taken off.
    """

    def __init__(
        self, y: Array, best: Array, replicates: Array, step: float, rng: np.random.Generator
    ) -> None:
        rows = np.argsort(np.abs(best))[:_MOST_RUNS]
        misfits, departures = (y - best)[rows], (replicates - best[:, None])[rows]
        variances = (departures**2).mean(axis=1)
        whole = np.mean(misfits**2 + variances) + 1e-300
        size = max(whole - step**2 / 12, whole / 10) ** 0.5
        leverages = variances / whole
        telling = leverages <= max(_MOST_LEVERAGE, np.median(leverages))
        errors = (misfits / np.sqrt(np.maximum(1 - leverages, 1 - _MOST_LEVERAGE)))[telling]
        errors /= rms(errors) + 1e-300
        self._unit = rms(best[rows]) or 1.0  # of x
        x = (best[rows][telling] / self._unit).clip(-_REACH, _REACH)
        own_share = 1 - min(leverages[telling].mean(), _MOST_LEVERAGE)
        shown = own_share ** _DILUTION[:, None]

        log_size, self._growths, skew, log_weight, shift = _posterior(
            lambda laws: _log_densities(shown * laws, errors, x), replicates.shape[1], rng
        )
        self._sizes, weight = size * np.exp(log_size), np.exp(log_weight)
        self.std = float(self._sizes[0])  # at the limit state
        # The replicates have mean shifts of their own, which give way to these.
        self._shifts = size * shift - np.append(0, departures.mean(axis=0))
        mean, deviation = _moments(skew, weight)
        self._quantiles = (_shaped(_GRID[:, None], skew, weight) - mean) / deviation
        self._envelope = self._extremes()

    def _extremes(self) -> Array:
        """Errors below and above all laws, for each cell of z and x: shape (2, grid, x grid).

        In a cell each law is monotone in both, so its extremes are at the corners.
        """
        sizes = self._sizes * np.exp(np.outer(_X_GRID, self._growths))
        errors = self._shifts + sizes * self._quantiles[:, None, :]
        ends = np.array([errors.min(axis=2), errors.max(axis=2)])
        corners = sliding_window_view(ends, (2, 2), axis=(1, 2))
        return np.array([corners[0].min(axis=(2, 3)), corners[1].max(axis=(2, 3))])

    def errors(self, g: Array, z: Array, columns: slice) -> Array:
        """At the smooth values g and the scores z, by these of the 1 + B laws."""
        place = _place(z, _GRID)
        row, table = place.astype(np.intp), self._quantiles[:, columns]
        standard = table[row] + (place - row)[:, None] * (table[row + 1] - table[row])
        x = (g / self._unit).clip(-_REACH, _REACH)
        sizes = self._sizes[columns] * np.exp(np.outer(x, self._growths[columns]))
        return self._shifts[columns] + sizes * standard

    def bounds(self, g: Array, z: Array) -> Array:
        """Errors below and above those of all laws, shape (2, n)."""
        row, column = _place(z, _GRID), _place(g / self._unit, _X_GRID)
        return self._envelope[:, row.astype(np.intp), column.astype(np.intp)]


def _place(values: Array, grid: Array) -> Array:
    """In steps of the grid, and before its last point."""
    return (values.clip(grid[0], grid[-1] - 1e-9) - grid[0]) / (grid[1] - grid[0])
