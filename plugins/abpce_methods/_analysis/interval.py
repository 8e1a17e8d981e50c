"""The 95 % interval for the true Pf."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from abpce_core import Array, Estimate, Residual

_Z95 = 1.96
_FEWEST_RESIDUALS = 4
_SMALL_SHIFT, _STRAY = 0.4, 0.05
_IMPUTATIONS = 20
_SIGN_ALLOWANCE = 0.75  # with less, a frame with two mechanisms stopped 10 % off
_BALANCE = 1.3  # the two sides are seldom hit equally often
_PROVISIONAL_STRETCH = 1.5  # of an interval that the search has not yet put to the test
_UNPROBED = (
    2.0  # times Pf: until the probes have passed, a second mode may be as large as the first
)
_SLOPE_ALLOWANCE = 1.5  # a biased surrogate may be steeper than g, which hides part of the move
_LARGEST_ERROR = 12.0  # in spreads; a wild early forecast says little about the refitted surrogate


def surrogate_interval(
    estimate: Estimate, replicates: Array, residuals: Sequence[Residual], by_signs: float = 1.0
) -> tuple[float, float]:
    """The replicates' own range, widened to hold what the latest forecast errors imply.

    `replicates` are the predictions at the estimate's candidates. `by_signs` is the share of Pf
    in modes whose safe side gives no warning.
    """
    pf = estimate.pf
    # Of B replicates, the k-th lies above one more with the chance k / (B + 1).
    low, high = np.quantile(estimate.replicate_pf, [0.025, 0.975], method="weibull")
    if pf == 0:
        return 0.0, float(high)
    shift = _shift(estimate, replicates)
    errors = _standardised_errors(residuals)
    if len(errors) < _FEWEST_RESIDUALS:
        centre, half_width = 0.0, min(2 * _Z95 * shift, 20)
    else:
        moves = np.clip(-shift * errors, -5, 5)
        centre = _SLOPE_ALLOWANCE * math.log(np.exp(moves).mean())
        half_width = special.stdtrit(len(moves) - 1, 0.975) * moves.std(ddof=1) / len(moves) ** 0.5
    least = by_signs * _blindness_of_signs(residuals, estimate.candidates.shape[1])
    low = min(low, pf * math.exp(min(centre - half_width, -least)))
    high = max(high, pf * math.exp(max(centre + half_width, least)))
    return float(low), float(min(high, 1.0))


def _blindness_of_signs(residuals: Sequence[Residual], dimension: int) -> float:
    """The least half-width in log Pf, where a boundary is known by the signs on both its sides.

    Signs test a boundary only where they fall, so a kink shows late, and the later the more
    inputs there are.
    """
    aimed = max(sum(not residual.probe for residual in residuals), 1)
    return min(_SIGN_ALLOWANCE * _share_of_signs(residuals) * (dimension + 2) / aimed, 1.0)


def _share_of_signs(residuals: Sequence[Residual]) -> float:
    """How much of the limit state is known by signs alone, from 0 to 1."""
    aimed = [residual.observed for residual in residuals if not residual.probe]
    by_signs = 2 * min(aimed.count(math.inf), aimed.count(-math.inf))
    return min(_BALANCE * by_signs / max(len(aimed), 1), 1.0)


def _shift(estimate: Estimate, replicates: Array) -> float:
    """How far log Pf would move if the true g lay one spread off the prediction everywhere.

    The expected misclassified mass is sqrt(2 / pi) times that move. That holds for small moves. In
    a large one, what only a stray replicate disputes is left out, and the logarithm is taken.
    """
    failing = (replicates <= 0).mean(axis=1)
    minority = np.minimum(failing, 1 - failing)
    shares = estimate.weights * minority / (math.sqrt(2 / math.pi) * estimate.pf)
    if shares.sum() <= _SMALL_SHIFT:
        return float(shares.sum())
    return max(math.log1p(shares[minority > _STRAY].sum()), _SMALL_SHIFT)


def _standardised_errors(residuals: Sequence[Residual]) -> Array:
    """The latest forecast errors at the limit state, in units of the forecast's spread."""
    usable = [c for c in residuals if not c.probe and c.spread > 0 and not math.isnan(c.observed)]
    latest = usable[-min(max(8, len(usable) // 3), 60) :]
    errors = np.array([(c.observed - c.predicted) / c.spread for c in latest])
    bounds = np.array([-c.predicted / c.spread for c in latest])  # the error at which g is 0
    errors, bounds = (np.clip(a, -_LARGEST_ERROR, _LARGEST_ERROR) for a in (errors, bounds))
    sides = np.array([np.sign(c.observed) if math.isinf(c.observed) else 0.0 for c in latest])
    return _imputed(errors, bounds, sides) if sides.any() else np.asarray(errors)


def _imputed(errors: Array, bounds: Array, sides: Array) -> Array:
    """Where only a sign was seen, the mean error on that side of its bound.

    The errors' normal law is found by expectation-maximisation. Signs alone cannot fix its width,
    so it starts from the ensemble's own claim, which counts as one more error.
    """
    mean, deviation = 0.0, 1.0
    for _ in range(_IMPUTATIONS):
        z = sides * (mean - bounds) / deviation
        ratio = np.exp(-(z**2) / 2 - special.log_ndtr(z)) / math.sqrt(2 * math.pi)
        errors = np.where(sides == 0, errors, mean + sides * deviation * ratio)
        unknown = np.where(sides == 0, 0.0, deviation**2 * (1 - ratio * (z + ratio)))
        mean = float(errors.sum()) / (len(errors) + 1)
        deviation = math.sqrt((((errors - mean) ** 2 + unknown).sum() + 1) / (len(errors) + 1))
    return np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR)


def with_sampling_error(estimate: Estimate, low: float, high: float) -> tuple[float, float]:
    """Adds the sampling error, in quadrature on the scale of log Pf."""
    pf, sampling = estimate.pf, _Z95 * min(estimate.cov, 10.0)
    if pf == 0:
        return 0.0, min(high + estimate.resolution, 1.0)
    if low > 0:
        low = pf * math.exp(-math.hypot(math.log(pf / low), sampling))
    high = pf * math.exp(math.hypot(math.log(high / pf), sampling))
    return min(low, 1 - estimate.resolution), min(high, 1.0)


def provisional(pf: float, low: float, high: float) -> tuple[float, float]:
    """The interval of a study that has not converged."""
    if pf == 0:
        return low, high
    low, high = (pf * (end / pf) ** _PROVISIONAL_STRETCH for end in (low, high))
    return low, min(max(high, _UNPROBED * pf), 1.0)
