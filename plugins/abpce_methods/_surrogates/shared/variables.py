"""An input's scales: its logarithm, in which factors add, and its value, in which loads do."""

import functools
from collections.abc import Sequence

import numpy as np

from abpce_core import Array, Inputs, Lognormal, Marginal, Normal
from abpce_core.kernels import kernel
from abpce_core.polynomials import Family, families
from abpce_methods._arrays import unit_rows

SCALES = "usual", "logarithm", "value"
REACH, _STEP = 10.0, 1 / 32
_GRID = np.arange(-REACH, REACH + _STEP / 2, _STEP)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_POSITIVE_AT = -1.6  # the score at which an input must be positive to have a logarithm
_KNEE = 0.2  # of the median: below, the logarithm goes on as a straight line
_WILDEST = 60.0  # standard deviations at a score of 5; no g is linear in so heavy a tail


class Variables:
    """Standardised variables, as tables over normal scores. Shapes are (V, n).

    The `scale` is "usual", which is that of the polynomials, "logarithm" or "value". The `tables`
    (2 V, grid) hold the variables, and then their changes from the logarithm to the value.
    """

    def __init__(self, inputs: Inputs, scale: str = "usual") -> None:
        stated = [inputs.stated.get(name) for name in inputs.marginals]
        are_marginals = all(isinstance(each, Marginal) for each in stated)
        self.to_scores = _linear_map(inputs) if are_marginals else None
        own: Sequence[Family | None] = [None] * len(stated)
        if self.to_scores is None:
            stated = [inputs.stated.get(name or "") for name in inputs.coordinates]
            own = families(inputs)
        marginals = [each if isinstance(each, Marginal) else None for each in stated]
        usual, log, value = np.stack([*map(_scales, marginals, own)], axis=1)
        self.tables = np.vstack([(usual, log, value)[SCALES.index(scale)], value - log])

    def __call__(self, u: Array) -> Array:
        """The variables, followed by their changes: shape (2 V, n)."""
        scores = u.T if self.to_scores is None else self.to_scores @ u.T
        return _look_up(self.tables, np.ascontiguousarray(scores))

    def downhill(self, slopes: Array) -> Array:
        """The unit directions in u (n, D) in which planes with these slopes (n, V) fall."""
        falling = -slopes if self.to_scores is None else -slopes @ self.to_scores
        return unit_rows(falling)


@functools.lru_cache(maxsize=8)
def distinct_scales(inputs: Inputs) -> list[Variables]:
    """The usual one first."""
    found: list[Variables] = []
    for variables in (Variables(inputs, scale) for scale in SCALES):
        if not any(np.allclose(variables.tables, other.tables) for other in found):
            found.append(variables)
    return found


def _linear_map(inputs: Inputs) -> Array | None:
    """From u to the scores of inputs with a regular Gaussian copula. None for any others."""
    if all(inputs.independent) or len(inputs.marginals) != inputs.dimension:
        return None
    matrix, point = inputs.scores(np.eye(inputs.dimension)).T, np.full(inputs.dimension, -1.5)
    return matrix if np.allclose(matrix @ point, inputs.scores(point[None])[0]) else None


@functools.lru_cache(maxsize=2048)
def _scales(marginal: Marginal | None, family: Family | None) -> tuple[Array, Array, Array]:
    """The scale of the polynomials, the logarithm and the value, on the grid."""
    usual = _GRID if family is None else family.variable(_GRID)
    if marginal is None or marginal.atoms is not None:
        return usual, usual, usual
    with np.errstate(all="ignore"):
        x = marginal.from_score(_GRID)
        value = _standardised(x)
    if not np.isfinite(value).all() or np.abs(value[np.abs(_GRID) <= 5]).max() > _WILDEST:
        return usual, usual, usual
    if isinstance(marginal, Lognormal):
        return _GRID, _GRID, value
    value = _GRID if isinstance(marginal, Normal) else value
    usual = value if family is None else usual
    if np.interp(_POSITIVE_AT, _GRID, x) <= 0:
        return usual, value, value
    ratio = x / (_KNEE * np.median(x))
    logarithm = np.log(np.maximum(ratio, 1)) + np.minimum(ratio, 1)
    return usual, _standardised(logarithm), value


def _standardised(x: Array) -> Array:
    centred = x - _WEIGHTS @ x
    return centred / np.sqrt(_WEIGHTS @ centred**2)


@kernel
def _look_up(tables: Array, scores: Array) -> Array:
    """By Lagrange's cubic through the four nearest entries; constant beyond the tables."""
    count, n = scores.shape
    values = np.empty((2 * count, n))
    for v in range(count):
        for i in range(n):
            position = min(max((scores[v, i] + REACH) / _STEP, 1.0), tables.shape[1] - 3.0)
            j = max(int(position), 1)
            s = position - j
            inner, outer = (s + 1) * (s - 2) / 2, s * (s - 1) / 6
            for row in (v, v + count):
                near = tables[row, j] * (s - 1) - tables[row, j + 1] * s
                far = tables[row, j + 2] * (s + 1) - tables[row, j - 1] * (s - 2)
                values[row, i] = near * inner + far * outer
    return values
