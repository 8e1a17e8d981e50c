"""The 95 % interval for the true Pf."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from abpce_core import Array, Check, Estimate

_Z95 = 1.96
_FEWEST_CHECKS = 4
_SLOPE_ALLOWANCE = 1.5  # a biased surrogate may be steeper than g, which hides part of the move
_LARGEST_ERROR = 12.0  # in spreads; a wild early forecast says little about the refitted surrogate


def surrogate_interval(
    estimate: Estimate, replicates: Array, checks: Sequence[Check]
) -> tuple[float, float]:
    """The replicates' own range, widened to hold what the latest forecast errors imply.

    `replicates` are the predictions at the estimate's candidates.
    """
    pf = estimate.pf
    low, high = np.quantile(estimate.replicate_pf, [0.025, 0.975])
    if pf == 0:
        return 0.0, float(high)
    # If the true g lay one spread off the prediction everywhere, log Pf would move by `shift`.
    # The expected misclassified mass is sqrt(2 / pi) times that move.
    failing = (replicates <= 0).mean(axis=1)
    misclassified = float(estimate.weights @ np.minimum(failing, 1 - failing))
    shift = misclassified / (math.sqrt(2 / math.pi) * pf)
    errors = _standardised_errors(checks)
    if len(errors) < _FEWEST_CHECKS:
        centre, half_width = 0.0, min(2 * _Z95 * shift, 20)
    else:
        moves = np.clip(-shift * errors, -5, 5)
        centre = _SLOPE_ALLOWANCE * math.log(np.exp(moves).mean())
        half_width = special.stdtrit(len(moves) - 1, 0.975) * moves.std(ddof=1) / len(moves) ** 0.5
    low = min(low, pf, pf * math.exp(centre - half_width))
    high = max(high, pf, pf * math.exp(centre + half_width))
    return float(low), float(min(high, 1.0))


def _standardised_errors(checks: Sequence[Check]) -> Array:
    """The latest forecast errors at the limit state, in units of the forecast's spread."""
    usable = [c for c in checks if not c.probe and c.spread > 0 and not math.isnan(c.observed)]
    latest = usable[-min(max(8, len(usable) // 3), 60) :]
    errors = np.array([(c.observed - c.predicted) / c.spread for c in latest])
    return np.asarray(np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR))


def with_sampling_error(estimate: Estimate, low: float, high: float) -> tuple[float, float]:
    """Adds the sampling error, in quadrature on the scale of log Pf."""
    pf, sampling = estimate.pf, _Z95 * min(estimate.cov, 10.0)
    if pf == 0:
        return 0.0, min(high + estimate.resolution, 1.0)
    if low > 0:
        low = pf * math.exp(-math.hypot(math.log(pf / low), sampling))
    high = pf * math.exp(math.hypot(math.log(high / pf), sampling))
    return min(low, 1 - estimate.resolution), min(high, 1.0)


def unseen_probability(u: Array, rng: np.random.Generator) -> float:
    """An upper bound on Pf when all the runs `u` are safe.

    A plane failure region with this probability would have held a run in 95 % of its orientations.
    """
    directions = rng.standard_normal((2000, u.shape[1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    return float(special.ndtr(-np.quantile((directions @ u.T).max(axis=1), 0.05)))
