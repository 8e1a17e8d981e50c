"""Polynomials orthonormal to a marginal (paper, section 2.1)."""

import functools

import attrs
import numpy as np

from abpce_core._inputs.continuous import Lognormal, Normal, Uniform
from abpce_core._inputs.marginal import Marginal
from abpce_core._inputs.model import Inputs
from abpce_core._support import Array

MAX_DEGREE = 20
_REACH, _STEP = 14.0, 1 / 64
_GRID = np.arange(-_REACH, _REACH + _STEP / 2, _STEP)
_WEIGHTS = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()
_LEAP = 3.0  # between neighbouring steps of a quantile function, a ratio that no smooth one has
_DEGREES = np.arange(MAX_DEGREE + 1.0)


@attrs.frozen(eq=False)
class Family:
    """Orthonormal polynomials in a variable t(u), by their three-term recurrence.

    ``b[k+1] p[k+1] = (t - a[k]) p[k] - b[k] p[k-1]``, with ``p[0] = 1``.
    """

    name: str
    a: Array
    b: Array
    table: Array | None = None  # t on a grid of u, since quantile functions can be slow
    nodes: Array | None = None  # the u of that table, if t has kinks or leaps, and no even grid
    reach: float = _REACH  # of the even grid, to either side

    @property
    def in_normal_score(self) -> bool:
        """Whether t is u itself."""
        return self.table is None

    def variable(self, u: Array) -> Array:
        """t at the standard normal values `u`, shape (n,)."""
        from abpce_core._inputs.recurrences import interpolate

        u = np.array(u, dtype=np.float64)
        if self.table is not None and self.nodes is not None:
            return np.interp(u, self.nodes, self.table)
        return u if self.table is None else interpolate(self.table, self.reach, u)

    def evaluate(self, u: Array, degree: int) -> Array:
        """The polynomials of degree 0 to `degree` at `u`, shape (degree + 1, n)."""
        from abpce_core._inputs.recurrences import recur

        if not 0 <= degree <= MAX_DEGREE:
            raise ValueError(f"degree must lie between 0 and {MAX_DEGREE}, not {degree}.")
        return recur(self.variable(u), self.a, self.b, degree)


_HERMITE = Family("hermite", np.zeros_like(_DEGREES), np.sqrt(_DEGREES))


def families(inputs: Inputs) -> tuple[Family, ...]:
    """One family for each column of u.

    Responses tend to be simple in an input's own scale, so that is used where it can be. Dependent
    inputs have no product basis of their own, and polynomials of a heavy-tailed variable need not
    converge: both get Hermite polynomials of the standard normal coordinate.
    """
    owners = (inputs.stated.get(name or "") for name in inputs.coordinates)
    return tuple(_family(owner) if isinstance(owner, Marginal) else _HERMITE for owner in owners)


@functools.lru_cache(maxsize=1024)
def _family(marginal: Marginal) -> Family:
    if isinstance(marginal, Normal | Lognormal):
        return _HERMITE
    with np.errstate(all="ignore"):
        if marginal.atoms is not None or _is_uneven(marginal):
            return _uneven_family(marginal)
        if _has_heavy_tail(marginal):
            return _HERMITE
        x = marginal.from_score(_GRID)
    if not np.isfinite(x).all():
        return _HERMITE
    t = _standardised(x, x)
    if isinstance(marginal, Uniform):
        b = np.sqrt(3 * _DEGREES**2 / np.abs(4 * _DEGREES**2 - 1))
        return Family("legendre", np.zeros_like(b), b, t)
    return Family("stieltjes", *_stieltjes(t), t)


def _standardised(x: Array, on_grid: Array) -> Array:
    """By the mean and the deviation of the variable that has the values `on_grid`."""
    mean = _WEIGHTS @ on_grid
    return (x - mean) / np.sqrt(_WEIGHTS @ (on_grid - mean) ** 2)


def _is_uneven(marginal: Marginal) -> bool:
    """Whether it leaps from one cluster of values to another, as a mixture does."""
    steps = np.diff(marginal.from_score(np.linspace(-3.5, 3.5, 141)))
    larger, smaller = np.maximum(steps[1:], steps[:-1]), np.minimum(steps[1:], steps[:-1])
    return bool(((larger > _LEAP * smaller) & (larger > 1e-3 * steps.sum())).any())


def _uneven_family(marginal: Marginal) -> Family:
    """The input's own scale, joined by straight lines between the scores that stand for atoms."""
    atoms = marginal.atoms
    if atoms is not None and atoms.are_all:
        u, x = atoms.scores, atoms.values
    else:
        x = marginal.from_score(_GRID[np.abs(_GRID) <= 8])
        x = np.union1d(x, np.linspace(x[len(x) // 5], x[-len(x) // 5], 4000))
        u = marginal.to_score(x)
        rising = np.isfinite(u) & np.append(True, np.diff(u) > 0)
        u, x = u[rising], x[rising]
    if len(x) < 2:
        return _HERMITE
    # A little beyond the outermost values it carries on, so that a fit has a slope at them too.
    beyond = 4 * _STEP
    before, after = np.diff(x)[[0, -1]] / np.diff(u)[[0, -1]] * beyond
    u = np.hstack([u[0] - beyond, u, u[-1] + beyond])
    x = np.hstack([x[0] - before, x, x[-1] + after])
    on_grid = np.interp(_GRID, u, x)
    recurrence = _stieltjes(_standardised(on_grid, on_grid))
    return Family("stieltjes", *recurrence, _standardised(x, on_grid), u)


def _has_heavy_tail(marginal: Marginal) -> bool:
    """An exponential tail grows like u^2, so doubling u moves it four times as far out."""
    x = marginal.from_score(np.array([-_REACH, -_REACH / 2, 0, _REACH / 2, _REACH]))
    return not max((x[0] - x[2]) / (x[1] - x[2]), (x[4] - x[2]) / (x[3] - x[2])) < 4.5


def _stieltjes(t: Array) -> tuple[Array, Array]:
    a, b = np.zeros((2, MAX_DEGREE + 1))
    previous, current = np.zeros_like(t), np.ones_like(t)
    for k in range(MAX_DEGREE):
        a[k] = _WEIGHTS @ (t * current**2)
        following = (t - a[k]) * current - b[k] * previous
        b[k + 1] = np.sqrt(_WEIGHTS @ following**2)
        previous, current = current, following / b[k + 1]
    return a, b
