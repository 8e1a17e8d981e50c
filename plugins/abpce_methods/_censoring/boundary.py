"""A mode that is known by its signs alone: a classifier whose posterior draws are replicates."""

import math
from collections.abc import Sequence
from typing import Protocol

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Inputs
from abpce_methods._arrays import Mask, as_signs, by_blocks
from abpce_methods._censoring.features import Features, Shape
from abpce_methods._fits.fit import Fit
from abpce_methods._probit import Signs

_USUAL_BETA = 3.0
_CAUTION = 1.4  # widens the draws: no shape is quite the truth, and signs are slow to show that


# From nearly plane to ragged. The runs weigh them, so a simple boundary is learnt quickly. A ragged
# one starts with low odds, since it can put failure anywhere between the runs.
SHAPES = (
    Shape(curvature=0.01, long_waves=0.02),
    Shape(curvature=0.05, long_waves=0.05),
    Shape(curvature=0.25, long_waves=0.1),
    Shape(curvature=0.05, long_waves=0.5, short_waves=0.02, odds=0.5),
    Shape(curvature=0.25, long_waves=2.5, short_waves=0.15, odds=0.1),
    Shape(curvature=0.1, long_waves=2.5, short_waves=1.5, odds=0.02),
    # Near its limit load, a solver may converge or not as if by chance.
    Shape(curvature=0.03, long_waves=0.05, blur=0.05, odds=0.3),
    Shape(curvature=0.03, long_waves=0.05, blur=0.2, odds=0.3),
)


class Hypothesis(Protocol):
    log_odds: float  # given the runs

    def draw(self, replicates: range, rng: np.random.Generator) -> Array:
        """A column of weights for the best guess, and then one for each of these replicates."""


def draw_from(hypotheses: Sequence[Hypothesis], total: int, rng: np.random.Generator) -> Array:
    """The best guess of the likeliest, and `total` replicates shared out by their probabilities."""
    log_odds = [each.log_odds for each in hypotheses]
    ends = [0, *np.round(np.cumsum(special.softmax(log_odds)) * total).astype(int)]
    drawn = [each.draw(range(ends[i], ends[i + 1]), rng) for i, each in enumerate(hypotheses)]
    return np.hstack([drawn[np.argmax(log_odds)][:, :1], *(each[:, 1:] for each in drawn)])


class Boundary:
    """The weights of the features under one shape, given which points are on the positive side."""

    def __init__(self, features: Features, shape: Shape, at_runs: Array, positive: Mask) -> None:
        self._deviations, self._blur = features.deviations(shape), shape.blur
        rows = np.where(positive, 1.0, -1.0)[:, None] * at_runs * self._deviations
        self._signs = Signs(rows, np.zeros(len(rows)), np.full(len(rows), shape.blur))
        self.log_odds = self._signs.log_evidence + math.log(shape.odds)

    def draw(self, replicates: range, rng: np.random.Generator) -> Array:
        mean = self._signs.mean()
        draws = self._signs.update(rng.standard_normal((len(mean), len(replicates))), rng)
        # Signs say nothing of a function's size, and a draw that shrinks towards 0 is all noise.
        draws -= np.outer(mean, mean @ (draws - mean[:, None]) / (mean @ mean + 1e-300))
        draws = mean[:, None] + _CAUTION * (draws - mean[:, None])
        weights = self._deviations[:, None] * np.column_stack([mean, draws])
        # Noise takes more probability from the inner side of a boundary than from the outer.
        weights[0] -= (
            self._blur**2 / 2 * _USUAL_BETA**2 / max(abs(weights[0, 0]), 1) * np.sign(weights[0])
        )
        return weights


@attrs.frozen(eq=False)
class Classifier(Fit):
    """An ensemble for runs that say pass or fail and no more."""

    _features: Features
    _weights: Array  # (F, 1 + B)

    @classmethod
    def trained(
        cls, inputs: Inputs, u: Array, safe: Mask, replicates: int, rng: np.random.Generator
    ) -> "Classifier":
        features = Features(inputs, rng)
        at_runs = features.at(u)
        if safe.all() or not safe.any():  # a flat g sends the search outwards
            weights = np.zeros((at_runs.shape[1], 1 + replicates))
            weights[0] = 1.0 if safe.all() else -1.0
            return cls(features, weights)
        boundaries = [Boundary(features, shape, at_runs, safe) for shape in SHAPES]
        return cls(features, draw_from(boundaries, replicates, rng))

    def _times(self, u: Array, weights: Array) -> Array:
        return by_blocks(lambda block: self._features.times(block, weights), u)

    def predict(self, u: Array) -> Array:
        return self._times(u, self._weights[:, 0])

    def replicates(self, u: Array) -> Array:
        return self._times(u, self._weights[:, 1:])

    def sketch(self, u: Array) -> Array:
        return self._times(u, self._weights)

    def as_seen(self, u: Array, y: Array) -> Array:
        return as_signs(y)
