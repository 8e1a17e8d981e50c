"""Calibrating the replicates: a fit is trusted as far as its forecasts have come true.

In units of its spread, the error of a forecast at the limit state is taken to be normal with a
scale s. Each replicate gets a draw of that from its posterior, and a shift m:

    g_b = g + s_b (replicate_b - g) + m_b spread

The prior is the conjugate one around s = 1 (Gelman et al. 2013, section 2.6). It is summed on a
grid, since a run that gave only a sign has no conjugate likelihood. The shift is as large as a
common error that so few forecasts could hide. Their own mean foretells nothing of it, because the
fit has since taken in those runs.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Residual
from abpce_methods._analysis import noise
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._estimators.sample import equally_likely

DRAWS = 2000  # of Pf, for which the replicates take turns
CONFIDENCE = np.array([0.025, 0.975])
_PRIOR_WORTH = 3  # errors
_FEWEST_ERRORS, _MOST_ERRORS = 8, 60  # otherwise the latest third, since older fits were others
_LARGEST_ERROR = 12.0  # in spreads; a wild early forecast says little about the refitted surrogate

# A few lucky forecasts must not make the replicates much surer than they claim to be.
_SCALES = np.geomspace(0.8, 20, 100)


@attrs.frozen(eq=False)
class Calibration:
    """Draws that are always the same for the same errors, so that a stop and its result agree."""

    shifts: Array
    scales: Array

    @classmethod
    def of(cls, residuals: Sequence[Residual], count: int, of_all: bool = False) -> "Calibration":
        usable = [r for r in residuals if r.spread > 0 and not math.isnan(r.observed)]
        if not of_all:
            usable = usable[-min(max(_FEWEST_ERRORS, len(usable) // 3), _MOST_ERRORS) :]
        log_odds = -_PRIOR_WORTH * (np.log(_SCALES) + _SCALES**-2 / 2)
        for each in usable:
            is_a_sign = math.isinf(each.observed)  # then g lay on that side of 0
            error = ((0.0 if is_a_sign else each.observed) - each.predicted) / each.spread
            z = np.clip(error, -_LARGEST_ERROR, _LARGEST_ERROR) / _SCALES
            if is_a_sign:
                log_odds += special.log_ndtr(-np.sign(each.observed) * z)
            else:
                log_odds -= z**2 / 2 + np.log(_SCALES)
        rng = np.random.default_rng(count)
        scales = rng.permutation(equally_likely(_SCALES, special.softmax(log_odds), count, rng))
        deviation = (len(usable) + _PRIOR_WORTH + 1) ** -0.5
        return cls(deviation * scales * rng.standard_normal(count), scales)

    def applied(self, errors: Array) -> Array:
        """To the replicates less the best prediction, shape (n, B)."""
        spreads = np.sqrt((errors**2).mean(axis=1, keepdims=True))
        return self.scales * errors + self.shifts * spreads


def calibration_of(analysis: Analysis, count: int) -> Calibration:
    """In units of the replicates' own spread. With noise, that is only a part of a forecast's."""
    aimed = [residual for residual in analysis.residuals if not residual.probe]
    if known := noise.largest(analysis):  # which the early forecasts did not know of
        aimed = [attrs.evolve(each, spread=max(each.spread, known.size)) for each in aimed]
    found = Calibration.of(aimed, count, of_all=bool(known))  # noise takes all runs to average out
    whole = math.hypot(1, noise.over_spread(analysis))
    return Calibration(found.shifts * whole, found.scales ** (1 / whole**2))


def pf_draws(analysis: Analysis) -> Array:
    """The Pf of the calibrated replicates, to first order in its logarithm."""
    estimate = analysis.estimate
    own = np.resize(estimate.replicate_pf, DRAWS)
    if estimate.pf == 0:
        return own
    calibration = calibration_of(analysis, DRAWS)
    moves = calibration.scales * np.log(own / estimate.pf + 1e-300)
    moves -= calibration.shifts * _slope(analysis)
    return np.exp(np.minimum(math.log(estimate.pf) + moves, 0))


def interval_of(
    analysis: Analysis, draws: Array | None = None, ends: Array = CONFIDENCE
) -> tuple[float, float]:
    """Quantiles of draws of Pf, by default the surrogate's. They hold the best estimate."""
    low, high = np.quantile(pf_draws(analysis) if draws is None else draws, ends).tolist()
    return min(low, analysis.estimate.pf), min(max(high, analysis.estimate.pf), 1.0)


def _slope(analysis: Analysis) -> float:
    """How far log Pf would move if the true g lay one spread off the prediction everywhere.

    The expected misclassified mass is sqrt(2 / pi) times the move of Pf itself.
    """
    estimate, failing = analysis.estimate, (analysis.replicates <= 0).mean(axis=1)
    minority = np.minimum(failing, 1 - failing)
    return math.log1p(estimate.weights @ minority / (math.sqrt(2 / math.pi) * estimate.pf))
