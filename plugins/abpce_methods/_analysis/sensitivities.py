"""How beta changes with each input's mean and standard deviation.

A parameter p moves every value of its input while the normal scores stay. Pf then changes by an
integral over the limit state (Breitung 1991), for which the slice |g| < w stands:

    d beta / dp = P(|g| < w) / (2 w phi(beta)) E[dg / dp given |g| < w]

Unlike the score function, this also holds where a bound of the distribution moves.
"""

import math
from collections.abc import Callable, Iterator
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Beta, Gamma, Inputs, Lognormal, Marginal, TruncatedNormal, Weibull
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.design_points import by_own_scores
from abpce_methods._analysis.failure_sample import FailureSample
from abpce_methods._arrays import norms, rms
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._slope import gradients_of
from abpce_methods._verdict import beta_of

_BAND = 0.25  # over beta: the half-width of the slice that stands for the limit state; 1 % of bias
_VALUES, _REPLICATE_VALUES = 40_000, 1500  # evaluations to spend on gradients
_FEWEST_POINTS = 30  # in the slice; with fewer only alpha is given
_STEP = 1e-4  # standard deviations, for finite differences
_Z95 = 1.96
_INDEPENDENT_POINTS = 4000  # that a resampled importance sample is worth, at the least
_FURTHEST_MOVE = 1.0  # standard deviations, over which a slope still tells where a replicate is 0
_BIAS = 0.015  # of the slice's width, and of a surrogate whose replicates all agree
_SLOPE_CAUTION = 1.5  # runs gather on the limit state, so they test its place better than its slope
_SHAPED = Lognormal | Weibull | Gamma | Beta | TruncatedNormal  # they keep their bounds

Change = tuple[str, float, float]  # a parameter p, d beta / dp, and the standard error of that
Changes = Callable[[str, int], Iterator[Change]]  # for an input's name and its column of a gradient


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
            for parameter, value, error in changes(name, column):
                interval = value - _Z95 * error, value + _Z95 * error
                found[name] |= {parameter: value, f"{parameter}_interval": interval}
    return found


def on_the_limit_state(analysis: Analysis, sample: FailureSample) -> Changes | None:
    """From equally weighted points in the slice. Four errors are taken as independent."""
    inputs, state, failures = analysis.inputs, sample.limit_state, analysis.estimate.failures
    if failures is None or not 0 < sample.pf < 1:
        return None
    beta, rng = beta_of(sample.pf), analysis.rng("sensitivities")
    # The flattest part of the limit state sets the width, so that no part is cut too thickly.
    slopes = norms(gradients_of(state.predict, failures))
    half_width = _BAND / max(abs(beta), 1) * float(np.quantile(slopes, 0.1))
    near = np.abs(sample.values) < half_width
    if near.sum() < _FEWEST_POINTS:
        return None
    weights, count = sample.weights[near], _VALUES // (inputs.dimension + 1)
    u = rng.permutation(equally_likely(sample.u[near], weights, max(count, 200), rng))
    density = math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi)
    beta_per_g = weights.sum() / (2 * half_width) / density  # if g changes everywhere
    noise = np.linalg.norm(weights) / weights.sum()  # the relative sampling error of that

    gradients = gradients_of(state.predict, u)
    few = u[: max(_REPLICATE_VALUES // (inputs.dimension + 1), 10)]
    turns = _turns(gradients[: len(few)], gradients_of(state.replicates, few))
    shares = _shares_when_moved(state, u[:_REPLICATE_VALUES], gradients[:_REPLICATE_VALUES])
    gradients, turns = by_own_scores(inputs, u, gradients), by_own_scores(inputs, few, turns)

    def changes(name: str, column: int) -> Iterator[Change]:
        for key, speeds in _speeds(inputs.stated[name], _scores_of(inputs, name, u)).items():
            terms = beta_per_g * gradients[:, column] * speeds
            value, some = float(terms.mean()), terms[: len(shares)]
            by_replicate = beta_per_g * speeds[: len(few)] @ turns[:, column] / len(few)
            of_place = rms(some @ shares - some.mean())
            of_slope = _SLOPE_CAUTION * rms(by_replicate)
            of_mean = terms.std() * math.sqrt(1 / len(terms) + noise**2)
            of_slice = value * math.hypot(noise, _BIAS)
            yield key, value, math.hypot(of_place, of_slope, of_mean, of_slice)

    return changes


def by_score_function(analysis: Analysis, failures: Array, posterior: Array) -> Changes:
    """Given observations, d ln Pf / dp = E[S | failure] - E[S], with S = d ln f / dp of the prior.

    That does not hold where p moves a bound of the distribution.
    """
    inputs, estimate = analysis.inputs, analysis.estimate
    beta = beta_of(estimate.pf)
    beta_per_log = -estimate.pf * math.sqrt(2 * math.pi) * math.exp(min(beta**2 / 2, 700))
    of_surrogate = math.hypot(float(estimate.replicate_pf.std()) / estimate.pf, _BIAS)

    def scores(name: str, column: int, u: Array) -> dict[str, Array]:
        z, pull = _scores_of(inputs, name, u), by_own_scores(inputs, u, u)[:, column]
        here, ahead = (_speeds(inputs.stated[name], z + step) for step in (0, _BAND))
        behind = _speeds(inputs.stated[name], z - _BAND)
        return {key: pull * here[key] - (ahead[key] - behind[key]) / (2 * _BAND) for key in here}

    def changes(name: str, column: int) -> Iterator[Change]:
        marginal = inputs.stated[name]
        keeps_its_bounds = isinstance(marginal, _SHAPED) or hasattr(marginal, "slopes")
        if np.isfinite(marginal.support).any() and not keeps_its_bounds:
            return
        usual = scores(name, column, posterior)
        for key, failing in scores(name, column, failures).items():
            value = beta_per_log * float(failing.mean() - usual[key].mean())
            of_sample = math.sqrt((failing.var() + usual[key].var()) / _INDEPENDENT_POINTS)
            yield key, value, math.hypot(beta_per_log * of_sample, value * of_surrogate)

    return changes


def _scores_of(inputs: Inputs, name: str, u: Array) -> Array:
    return inputs.scores(u)[:, list(inputs.marginals).index(name)]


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
    elif isinstance(marginal, _SHAPED):
        step = _STEP * std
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
