"""What a Kriging model expects before it looks at the residual."""

from collections.abc import Callable
from functools import partial

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods._export import runtime
from abpce_methods._surrogates.polynomial.basis import Basis
from abpce_methods._surrogates.shared.variables import Variables

_LEAST_SHARE = 0.05  # of the mean share: no input is ruled out by few runs
_BENDING = 0.75  # an input bends g by this power of its share in the slope
_LOG_SIZES = 0.0, -2.0  # of the plane, and of the changes of scale
_PICKED = 3.0  # what a term counts for that was picked from P: about log P (Foster and George 1994)
_PLANE_MISFIT = 0.01  # the share of the variance that is taken to lie off the plane
_RELEVANCE_STEPS = 4  # few, since at convergence the update rules inputs out


@attrs.frozen(eq=False)
class Trend:
    """`at(u)` gives the variables of the residual (V, n) and the trend's terms (P, n).

    The first `free` terms have no prior. Each group of the others has `deviations` of known
    proportions, and a size that the runs decide.
    """

    at: Callable[[Array], tuple[Array, Array]]
    free: int
    chosen: float  # how many numbers were picked for fitting these very runs
    deviations: tuple[Array, ...] = ()
    log_sizes: tuple[float, ...] = ()  # what is expected of them, over the residual's variance
    lengths: Array | float = 1.0  # the expected proportions of the length scales


def _polynomial_at(basis: Basis, u: Array) -> tuple[Array, Array]:
    t = basis.variables(u)
    return t, basis.of_variables(t)


def polynomial(basis: Basis) -> Trend:
    """With few terms, the length scales are what is chosen to fit the runs."""
    size = len(basis.terms)
    chosen = max(_PICKED * (size - 1), len(basis.families))
    return Trend(partial(_polynomial_at, basis), size, chosen)


def power_law(variables: Variables, u: Array, y: Array) -> Trend:
    """A plane on either scale of each input, whose residual bends with the inputs that matter.

    On a logarithmic scale of g that is a product of powers, as many responses nearly are.
    """
    t, _ = runtime.power_law(u, variables)
    return power_law_of_shares(variables, slope_shares(t, y), len(y))


def even_power_law(variables: Variables, u: Array) -> Trend:
    """For inputs that are taken to matter alike."""
    runs, dimension = u.shape
    return power_law_of_shares(variables, np.full(dimension, 1 / dimension), runs)


def power_law_of_shares(variables: Variables, shares: Array, runs: int) -> Trend:
    """Given each input's share in the squared slope."""
    slopes = np.sqrt(shares + 1e-3 / len(shares))
    bending = (shares + _LEAST_SHARE / len(shares)) ** _BENDING
    inputs_that_matter = 1 / float(shares @ shares)
    chosen, lengths = min(inputs_that_matter, runs / 3), (bending / bending.mean()) ** -0.5
    at = partial(runtime.power_law, of=variables)
    return Trend(at, 1, chosen, (slopes, slopes), _LOG_SIZES, lengths)


def slope_shares(t: Array, y: Array) -> Array:
    """Each variable's share in the squared slope, by ridge regression that learns its prior.

    A slope's prior variance becomes its posterior mean square: the EM update of Tipping (2001).
    """
    t, y = t - t.mean(axis=1, keepdims=True), (y - y.mean()) / y.std()
    gram, pull = t @ t.T / _PLANE_MISFIT, t @ y / _PLANE_MISFIT
    squares = np.full(len(t), 1 / len(t))
    for _ in range(_RELEVANCE_STEPS):
        covariance = np.linalg.inv(gram + np.diag(1 / squares))
        squares = (covariance @ pull) ** 2 + np.diag(covariance)
    return squares / squares.sum()
