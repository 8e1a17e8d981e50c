"""How beta changes with each input's mean and standard deviation.

A parameter p moves every value of its input while the normal scores stay. Pf then changes by an
integral over the limit state (Breitung 1991), for which the slice |g| < w stands:

    d beta / dp = P(|g| < w) / (2 w phi(beta)) E[dg / dp given |g| < w]

Unlike the score function, this also holds where a bound of the distribution moves.
"""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Beta, Gamma, Inputs, Lognormal, Marginal, TruncatedNormal, Weibull
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.design_points import by_own_scores
from abpce_methods._analysis.failure_sample import FailureSample
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._slope import gradients_of

_BAND = 0.25  # over beta: the half-width of the slice that stands for the limit state; 1 % of bias
_VALUES, _REPLICATE_VALUES = 40_000, 1500  # evaluations to spend on gradients
_FEWEST_POINTS = 30  # in the slice; with fewer only alpha is given
_STEP = 1e-4  # standard deviations, for finite differences
_Z95 = 1.96
_INDEPENDENT_POINTS = 4000  # that a resampled importance sample is worth, at the least
_FURTHEST_MOVE = 1.0  # standard deviations, over which a slope still tells where a replicate is 0
_BIAS = 0.015  # of the slice's width, and of a surrogate whose replicates all agree
_SLOPE_CAUTION = 1.5  # runs gather on the limit state, so they test its place better than its slope


# For an input's name and its column of a gradient: d beta / dp and its interval's half-width.
Changes = Callable[[str, int], dict[str, tuple[float, float]]]


def of(
    analysis: Analysis, design_point: Array, widths: Array, changes: Changes | None
) -> dict[str, dict[str, Any]]:
    """For each input that has a direction of its own: alpha, and more if it has parameters."""
    inputs, smooth = analysis.inputs, analysis.limit_state.smooth()
    at_point = design_point[None]
    gradient = widths * by_own_scores(inputs, at_point, gradients_of(smooth.predict, at_point))[0]
    if not gradient.any():
        return {}
    alphas = gradient / np.linalg.norm(gradient)
    found: dict[str, dict[str, Any]] = {}
    for name, column in _own_directions(inputs).items():
        found[name] = {"alpha": float(alphas[column])}
        marginal = inputs.stated[name]
        if changes and isinstance(marginal, Marginal) and marginal.atoms is None:
            for parameter, (value, half_width) in changes(name, column).items():
                interval = value - half_width, value + half_width
                found[name] |= {parameter: value, f"{parameter}_interval": interval}
    return found


def on_the_limit_state(analysis: Analysis, sample: FailureSample) -> Changes | None:
    inputs, surface = analysis.inputs, _Surface.of(analysis, sample)
    if surface is None:
        return None

    def changes(name: str, column: int) -> dict[str, tuple[float, float]]:
        speeds = _speeds(inputs.stated[name], _scores_of(inputs, name, surface.u))
        return {key: surface.change_of_beta(column, each) for key, each in speeds.items()}

    return changes


def by_score_function(analysis: Analysis, failures: Array, posterior: Array) -> Changes:
    """Given observations, d ln Pf / dp = E[S | failure] - E[S], with S = d ln f / dp of the prior.

    That does not hold where p moves a bound of the distribution.
    """
    inputs, estimate = analysis.inputs, analysis.estimate
    beta = -float(special.ndtri(estimate.pf))
    beta_per_log = -estimate.pf * math.sqrt(2 * math.pi) * math.exp(min(beta**2 / 2, 700))
    of_surrogate = math.hypot(float(estimate.replicate_pf.std()) / estimate.pf, _BIAS)

    def scores(name: str, column: int, u: Array) -> dict[str, Array]:
        z, pull = _scores_of(inputs, name, u), by_own_scores(inputs, u, u)[:, column]
        here, ahead = (_speeds(inputs.stated[name], z + step) for step in (0, _BAND))
        behind = _speeds(inputs.stated[name], z - _BAND)
        return {key: pull * here[key] - (ahead[key] - behind[key]) / (2 * _BAND) for key in here}

    def changes(name: str, column: int) -> dict[str, tuple[float, float]]:
        marginal, found = inputs.stated[name], {}
        if np.isfinite(marginal.support).any() and not _keeps_its_bounds(marginal):
            return {}
        usual = scores(name, column, posterior)
        for key, failing in scores(name, column, failures).items():
            value = beta_per_log * float(failing.mean() - usual[key].mean())
            of_sample = math.sqrt((failing.var() + usual[key].var()) / _INDEPENDENT_POINTS)
            found[key] = value, _Z95 * math.hypot(beta_per_log * of_sample, value * of_surrogate)
        return found

    return changes


def _scores_of(inputs: Inputs, name: str, u: Array) -> Array:
    return inputs.scores(u)[:, list(inputs.marginals).index(name)]


def _keeps_its_bounds(marginal: Marginal) -> bool:
    """Such a distribution changes its shape when a parameter changes."""
    shaped = Lognormal | Weibull | Gamma | Beta | TruncatedNormal
    return isinstance(marginal, shaped) or hasattr(marginal, "slopes")


def _own_directions(inputs: Inputs) -> dict[str, int]:
    """The inputs that can change while the others stay, each with its column of a gradient."""
    is_reduced = inputs.dimension < len(inputs.marginals)
    names = inputs.coordinates if is_reduced else tuple(inputs.marginals)
    return {name: column for column, name in enumerate(names) if name and name in inputs.stated}


def _speeds(marginal: Marginal, z: Array) -> dict[str, Array]:
    """(dx / dp) / (dx / dz): how fast each parameter p moves the values x at `z`, in scores."""
    x, (mean, std) = marginal.from_score(z), marginal.moments()
    if hasattr(marginal, "slopes"):
        changes: dict[str, Array] = marginal.slopes(z)
    elif not math.isfinite(std):
        return {}
    elif isinstance(marginal, Lognormal | Weibull | Gamma | Beta | TruncatedNormal):
        step = _STEP * std  # these keep their bounds, and change their shape
        moved = {
            name: attrs.evolve(marginal, **{name: getattr(marginal, name) - step}).from_score(z)
            for name in ("mean", "std")
        }
        changes = {name: (x - values) / step for name, values in moved.items()}
    else:
        changes = {"mean": np.ones(len(z)), "std": (x - mean) / std}
    stretch = (marginal.from_score(z + _STEP) - marginal.from_score(z - _STEP)) / (2 * _STEP)
    return {
        name: change / np.maximum(stretch, 1e-12 * stretch.max())
        for name, change in changes.items()
    }


@attrs.frozen(eq=False)
class _Surface:
    """Equally weighted points near the limit state."""

    u: Array
    _gradients: Array  # (n, D) by each input's own score
    _replicate_changes: Array  # (m, D, B) of the unit normal at the first m points, times the slope
    _replicate_shares: Array  # (k, B) of the first k points, on each replicate's own limit state
    _beta_per_g: float  # how beta changes when g does everywhere
    _noise: float  # the relative sampling error of that

    @classmethod
    def of(cls, analysis: Analysis, sample: FailureSample) -> "_Surface | None":
        inputs, state, failures = analysis.inputs, sample.limit_state, analysis.estimate.failures
        if failures is None or not 0 < sample.pf < 1:
            return None
        beta, rng = -float(special.ndtri(sample.pf)), analysis.rng("sensitivities")
        # The flattest part of the limit state sets the width, so that no part is cut too thickly.
        slopes = np.linalg.norm(gradients_of(state.predict, failures), axis=1)
        half_width = _BAND / max(abs(beta), 1) * float(np.quantile(slopes, 0.1))
        near = np.abs(sample.values) < half_width
        if near.sum() < _FEWEST_POINTS:
            return None
        weights, count = sample.weights[near], _VALUES // (inputs.dimension + 1)
        u = rng.permutation(equally_likely(sample.u[near], weights, max(count, 200), rng))
        gradients = gradients_of(state.predict, u)
        few = max(_REPLICATE_VALUES // (inputs.dimension + 1), 10)
        changes = _turns(gradients[:few], gradients_of(state.replicates, u[:few]))
        density = math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi)
        return cls(
            u,
            by_own_scores(inputs, u, gradients),
            by_own_scores(inputs, u[:few], changes),
            _shares_when_moved(state, u[:_REPLICATE_VALUES], gradients[:_REPLICATE_VALUES]),
            float(weights.sum()) / (2 * half_width) / density,
            float(np.linalg.norm(weights) / weights.sum()),
        )

    def change_of_beta(self, column: int, speeds: Array) -> tuple[float, float]:
        """d beta / dp, and its 95 % half-width from four errors that are taken as independent."""
        terms = self._beta_per_g * self._gradients[:, column] * speeds
        value, few = float(terms.mean()), len(self._replicate_changes)
        by_replicate = self._beta_per_g * speeds[:few] @ self._replicate_changes[:, column] / few
        some = terms[: len(self._replicate_shares)]
        by_place = some @ self._replicate_shares - some.mean()
        of_place = math.sqrt(np.mean(by_place**2))
        of_slope = _SLOPE_CAUTION * math.sqrt(np.mean(by_replicate**2))
        of_mean = terms.std() * math.sqrt(1 / len(terms) + self._noise**2)
        of_slice = value * math.hypot(self._noise, _BIAS)
        return value, _Z95 * math.hypot(of_place, of_slope, of_mean, of_slice)


def _shares_when_moved(state: LimitState, u: Array, gradients: Array) -> Array:
    """Each point's weight phi(d + m) / phi(d), if a replicate moves its plane from d by m.

    A mode too small to matter to Pf may be ill placed, and still decide a sensitivity.
    """
    slopes = np.linalg.norm(gradients, axis=1, keepdims=True) + 1e-300
    distances = -(u * gradients).sum(axis=1, keepdims=True) / slopes
    moves = (state.replicates(u) - state.predict(u)[:, None]) / slopes
    moves = np.clip(moves, -_FURTHEST_MOVE, _FURTHEST_MOVE)
    densities = np.exp(-moves * (distances + moves / 2))
    return densities / densities.sum(axis=0)


def _turns(best: Array, replicates: Array) -> Array:
    """How each replicate's gradient differs from the best one, once both have the same length."""
    length = np.linalg.norm(best, axis=1)[:, None, None]
    own_length = np.linalg.norm(replicates, axis=1, keepdims=True) + 1e-300
    return replicates * (length / own_length) - best[:, :, None]
