"""A trend for many inputs, of which a few combinations bend g.

It is a plane plus signed squares of projections. Its terms are the derivatives by all those
coefficients, so the doubt about the directions is part of the fit.
"""

from collections.abc import Iterator
from functools import partial

import attrs
import numpy as np
from scipy import linalg

from abpce_core import Array
from abpce_methods._arrays import unit_rows
from abpce_methods._export import runtime
from abpce_methods._surrogates.kriging.trends import Trend
from abpce_methods._surrogates.shared.variables import Variables

_MOST_SQUARES = 2
_SPARE_RUNS = 8  # beyond the number of coefficients
_STARTS, _STEPS = 2, 20  # starts for either sign, and Gauss-Newton steps from each
_LOG_SIZES = 5.0, 4.0  # of the plane's terms and a square's, over the residual's variance
_FIRST_NOISE = 0.1  # the share of the variance that the first step leaves unexplained
_STALLED = 0.97  # the steps end when one leaves more than this share of the noise


@attrs.frozen(eq=False)
class _Fit:
    plane: Array  # (D,)
    bends: Array  # (squares, D)
    signs: Array
    misses: Array


def _refined(t: Array, y: Array, plane: Array, bends: Array, signs: Array) -> _Fit:
    """Gauss-Newton steps for y = plane' t + sum_k sign_k (bend_k' t)^2 + a cubic along the plane.

    Each is a ridge regression, with a prior variance of 1 / D for every coefficient, in which (b'
    t)^2 is replaced by its tangent 2 (b0' t) (b' t) - (b0' t)^2.
    """
    misses, noise = y, _FIRST_NOISE
    for _ in range(_STEPS):
        along, across = plane @ t / (np.linalg.norm(plane) + 1e-300), bends @ t
        tangents = (2 * sign * each * t for sign, each in zip(signs, across, strict=True))
        rows = np.vstack([t, *tangents, np.ones(len(y)), along**2 / 10, along**3 / 100])
        gram = rows @ rows.T + (noise * len(t) + 1e-8) * np.eye(len(rows))
        target = y + signs @ across**2
        found = linalg.solve(gram, rows @ target, assume_a="pos", check_finite=False)
        plane, bends = found[: len(t)], found[len(t) : -3].reshape(bends.shape)
        misses = y - plane @ t - signs @ (bends @ t) ** 2 - found[-3:] @ rows[-3:]
        before, noise = noise, min(float(misses @ misses) / len(y), noise)
        if _STALLED * before < noise < before or noise < 1e-9:
            break
    return _Fit(plane, bends, signs, misses)


def _one_more_square(t: Array, y: Array, fit: _Fit) -> _Fit:
    """From the directions along which the misses are most curved.

    Those are the principal Hessian directions (Li 1992), the outer eigenvectors of
    sum_i miss_i t_i t_i'. They are sought across the plane, with outlying misses clipped.
    """
    misses = fit.misses.clip(-2 * fit.misses.std(), 2 * fit.misses.std())
    across = t - np.outer(fit.plane, fit.plane @ t) / (fit.plane @ fit.plane + 1e-300)
    across = across - across.mean(axis=1, keepdims=True)
    vectors = np.linalg.eigh(across * misses @ across.T)[1].T
    size = fit.misses.std() ** 0.5 / 2
    starts = [(sign, v) for sign in (1, -1) for v in vectors[::-sign][:_STARTS]]
    fits = (
        _refined(t, y, fit.plane, np.vstack([fit.bends, size * v]), np.append(fit.signs, sign))
        for sign, v in starts
    )
    return min(fits, key=lambda each: each.misses.std())


def ridges(variables: Variables, u: Array, y: Array) -> Iterator[Trend]:
    """With one square, two and so on, as far as the runs determine them."""
    (runs, dimension), y = u.shape, (y - y.mean()) / y.std()
    t = variables(u)[:dimension]
    fit = _refined(t, y, t @ y, np.empty((0, dimension)), np.empty(0))
    for squares in range(1, min(_MOST_SQUARES, (runs - _SPARE_RUNS) // dimension - 1) + 1):
        fit = _one_more_square(t, y, fit)
        directions = unit_rows(np.vstack([fit.plane, fit.bends]))
        deviations = tuple(np.full(n * dimension, dimension**-0.5) for n in (1, squares))
        chosen = directions.size  # with few runs to spare, they fit any g
        at = partial(runtime.ridge, of=variables, directions=directions)
        yield Trend(at, 1, chosen, deviations, _LOG_SIZES)
