"""Polynomials orthonormal to a marginal (paper, section 2.1)."""

import functools

import attrs
import numpy as np

from abpce_core._inputs.marginals import Lognormal, Marginal, Normal, Uniform
from abpce_core._inputs.model import Inputs
from abpce_core._support import Array

MAX_DEGREE = 20
_REACH, _STEP = 14.0, 1 / 64
_GRID = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
_DEGREES = np.arange(MAX_DEGREE + 1.0)


@attrs.frozen(eq=False)
class Family:
    """Orthonormal polynomials in a variable t(u), by their three-term recurrence.

    ``b[k+1] p[k+1] = (t - a[k]) p[k] - b[k] p[k-1]``, with ``p[0] = 1``.
    """

    name: str
    a: Array
    b: Array
    _table: Array | None = None  # t on a grid of u, since quantile functions can be slow

    @property
    def in_normal_score(self) -> bool:
        """Whether t is u itself."""
        return self._table is None

    def variable(self, u: Array) -> Array:
        """t at the standard normal values `u`, shape (n,)."""
        from abpce_core._inputs.recurrences import interpolate

        u = np.array(u, dtype=np.float64)
        return u if self._table is None else interpolate(self._table, _REACH, u)

    def evaluate(self, u: Array, degree: int) -> Array:
        """The polynomials of degree 0 to `degree` at `u`, shape (degree + 1, n)."""
        from abpce_core._inputs.recurrences import recur

        if not 0 <= degree <= MAX_DEGREE:
            raise ValueError(f"degree must lie between 0 and {MAX_DEGREE}, not {degree}.")
        return recur(self.variable(u), self.a, self.b, degree)


_HERMITE = Family("hermite", np.zeros_like(_DEGREES), np.sqrt(_DEGREES))


def families(inputs: Inputs) -> tuple[Family, ...]:
    """One family for each random input.

    Responses tend to be simple in an input's own scale, so that is used where it can be. Dependent
    inputs have no product basis of their own, and polynomials of a heavy-tailed variable need not
    converge: both get Hermite polynomials of the standard normal coordinate.
    """
    return tuple(
        _family(marginal) if independent else _HERMITE
        for marginal, independent in zip(inputs.marginals.values(), inputs.independent, strict=True)
    )


@functools.lru_cache(maxsize=1024)
def _family(marginal: Marginal) -> Family:
    if isinstance(marginal, Normal | Lognormal):
        return _HERMITE
    with np.errstate(all="ignore"):
        if _has_heavy_tail(marginal):
            return _HERMITE
        x = marginal.from_score(_GRID)
    if not np.isfinite(x).all():
        return _HERMITE
    weights = np.exp(-(_GRID**2) / 2)
    weights /= weights.sum()
    t = x - weights @ x
    t /= np.sqrt(weights @ t**2)
    if isinstance(marginal, Uniform):
        b = np.sqrt(3 * _DEGREES**2 / np.abs(4 * _DEGREES**2 - 1))
        return Family("legendre", np.zeros_like(b), b, t)
    return Family("stieltjes", *_stieltjes(t, weights), t)


def _has_heavy_tail(marginal: Marginal) -> bool:
    """An exponential tail grows like u^2, so doubling u moves it four times as far out."""
    x = marginal.from_score(np.array([-_REACH, -_REACH / 2, 0, _REACH / 2, _REACH]))
    return not max((x[0] - x[2]) / (x[1] - x[2]), (x[4] - x[2]) / (x[3] - x[2])) < 4.5


def _stieltjes(t: Array, weights: Array) -> tuple[Array, Array]:
    a, b = np.zeros(MAX_DEGREE + 1), np.zeros(MAX_DEGREE + 1)
    previous, current = np.zeros_like(t), np.ones_like(t)
    for k in range(MAX_DEGREE):
        a[k] = weights @ (t * current**2)
        following = (t - a[k]) * current - b[k] * previous
        b[k + 1] = np.sqrt(weights @ following**2)
        previous, current = current, following / b[k + 1]
    return a, b
