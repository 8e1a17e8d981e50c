"""Calibrating the replicates: a fit is trusted as far as its forecasts have come true.

In units of its spread, the error of a forecast at the limit state is taken to be normal, with a
shift m and a scale s. Each replicate gets a draw of both from their posterior:

    g_b = g + s_b (replicate_b - g) + m_b spread

The prior is the conjugate one around m = 0 and s = 1 (Gelman et al. 2013, section 3.3). It is
summed on a grid, since a run that gave only a sign has no conjugate likelihood.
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
# So many errors the prior is worth. The fit has since taken in the runs, and most of their shift.
_PRIOR_OF_SHIFT, _PRIOR_OF_SCALE = 4, 3
_SCALE_RANGE = 0.8, 20.0  # a few lucky forecasts must not make the replicates much surer
_FEWEST_ERRORS, _MOST_ERRORS = 8, 60  # otherwise the latest third, since older fits were others
_LARGEST_ERROR = 12.0  # in spreads; a wild early forecast says little about the refitted surrogate
_SMALL_SLOPE, _STRAY = 0.4, 0.05  # beyond the first, a share of replicates below the second is none
_SIGN_ALLOWANCE = 0.38  # with less, a frame with two mechanisms stopped 10 % off
_BALANCE = 1.3  # the two sides are seldom hit equally often

_SCALES, _RATIOS = (
    grid.ravel() for grid in np.meshgrid(np.geomspace(*_SCALE_RANGE, 40), np.linspace(-3, 3, 121))
)
_SHIFTS = _SCALES * _RATIOS
_LOG_PRIOR = (
    -_PRIOR_OF_SCALE * (np.log(_SCALES) + _SCALES**-2 / 2) - _PRIOR_OF_SHIFT * _RATIOS**2 / 2
)


def shifts_and_scales(
    residuals: Sequence[Residual], count: int, of_all: bool = False
) -> tuple[Array, Array]:
    """Draws from their posterior. They are always the same, so that a stop and its result agree."""
    usable = [r for r in residuals if r.spread > 0 and not math.isnan(r.observed)]
    log_odds = _LOG_PRIOR.copy()
    latest = usable[-min(max(_FEWEST_ERRORS, len(usable) // 3), _MOST_ERRORS) :]
    for each in usable if of_all else latest:
        is_a_sign = math.isinf(each.observed)  # then g lay on that side of 0
        error = ((0.0 if is_a_sign else each.observed) - each.predicted) / each.spread
        z = (np.clip(error, -_LARGEST_ERROR, _LARGEST_ERROR) - _SHIFTS) / _SCALES
        if is_a_sign:
            log_odds += special.log_ndtr(-np.sign(each.observed) * z)
        else:
            log_odds -= z**2 / 2 + np.log(_SCALES)
    rng = np.random.default_rng(count)
    cells = equally_likely(np.arange(len(log_odds)), special.softmax(log_odds), count, rng)
    cells = rng.permutation(cells)
    return _SHIFTS[cells], _SCALES[cells]


def _calibration(analysis: Analysis, count: int) -> tuple[Array, Array]:
    """In units of the replicates' own spread. With noise, that is only a part of a forecast's."""
    aimed = [residual for residual in analysis.residuals if not residual.probe]
    if known := noise.largest(analysis):  # which the early forecasts did not know of
        aimed = [attrs.evolve(each, spread=max(each.spread, known.size)) for each in aimed]
    # Noise takes all runs to average out.
    shifts, scales = shifts_and_scales(aimed, count, of_all=bool(known))
    whole = math.hypot(1, noise.over_spread(analysis))
    return shifts * whole, scales ** (1 / whole**2)


def calibrated_replicates(analysis: Analysis, best: Array, replicates: Array) -> Array:
    """From the best prediction (n,) and the replicates (n, B) near the limit state."""
    shifts, scales = _calibration(analysis, replicates.shape[1])
    errors = replicates - best[:, None]
    spreads = np.sqrt((errors**2).mean(axis=1, keepdims=True))
    return best[:, None] + scales * errors + shifts * spreads


def pf_draws(analysis: Analysis) -> Array:
    """The Pf of the calibrated replicates, to first order in its logarithm."""
    estimate = analysis.estimate
    own = np.resize(estimate.replicate_pf, DRAWS)
    if estimate.pf == 0:
        return own
    shifts, scales = _calibration(analysis, DRAWS)
    moves = scales * np.log(own / estimate.pf + 1e-300) - shifts * _slope(analysis)
    unshown = _blindness_of_signs(analysis) ** 2 - moves.var()
    moves += math.sqrt(max(unshown, 0)) * np.random.default_rng(0).standard_normal(DRAWS)
    return np.exp(np.minimum(math.log(estimate.pf) + moves, 0))


def interval_of(
    analysis: Analysis, draws: Array | None = None, ends: Array = CONFIDENCE
) -> tuple[float, float]:
    """Quantiles of draws of Pf, by default the surrogate's. They hold the best estimate."""
    low, high = np.quantile(pf_draws(analysis) if draws is None else draws, ends).tolist()
    return min(low, analysis.estimate.pf), min(max(high, analysis.estimate.pf), 1.0)


def _slope(analysis: Analysis) -> float:
    """How far log Pf would move if the true g lay one spread off the prediction everywhere.

    The expected misclassified mass is sqrt(2 / pi) times that move. That holds for small moves. In
    a large one, what only a stray replicate disputes is left out, and the logarithm is taken.
    """
    estimate, failing = analysis.estimate, (analysis.replicates <= 0).mean(axis=1)
    minority = np.minimum(failing, 1 - failing)
    shares = estimate.weights * minority / (math.sqrt(2 / math.pi) * estimate.pf)
    if shares.sum() <= _SMALL_SLOPE:
        return float(shares.sum())
    return max(math.log1p(shares[minority > _STRAY].sum()), _SMALL_SLOPE)


def _blindness_of_signs(analysis: Analysis) -> float:
    """The least deviation of log Pf, where a boundary is known by the signs on both its sides.

    Signs test a boundary only where they fall, so a kink shows late, and the later the more
    inputs there are.
    """
    aimed = [residual.observed for residual in analysis.residuals if not residual.probe]
    u, by_signs = analysis.estimate.failures, 2 * min(map(aimed.count, (math.inf, -math.inf)))
    if not by_signs or u is None or len(u) == 0:
        return 0.0
    fits = analysis.limit_state.fits
    unwarned = np.any([np.isinf(fit.as_seen(u, np.ones(len(u)))) for fit in fits], axis=0).mean()
    share = unwarned * min(_BALANCE * by_signs / len(aimed), 1.0)
    return float(_SIGN_ALLOWANCE * min(share * (u.shape[1] + 2) / len(aimed), 1.0))
