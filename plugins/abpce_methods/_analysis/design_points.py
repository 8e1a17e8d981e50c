"""Where and why the structure fails, read off the surrogate."""

from collections.abc import Sequence

import numpy as np

from abpce_core import Array, Inputs, nearest_distance
from abpce_methods._estimators.tempering import Function
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._slope import gradients_of

_ON_THE_LIMIT = 1e-3  # standard deviations
_STARTS = 12  # failing points far from each other, to meet each failure region
_RAREST = 100  # times less dense than the first: such a design point is not reported
_APART = 1.0  # standard deviations, within which two design points are one


def by_own_scores(inputs: Inputs, u: Array, gradients: Array) -> Array:
    """Gradients at `u` by each input's own normal score, where there is one for each direction."""
    if None not in inputs.coordinates or inputs.dimension < len(inputs.marginals):
        return gradients
    inverses = np.linalg.pinv(gradients_of(inputs.scores, u))
    return np.einsum("nij,nj...->ni...", inverses, gradients)


def importance(
    inputs: Inputs, limit_state: LimitState, failures: Array, widths: Array | float = 1.0
) -> dict[str, float]:
    """Squared direction cosines of the gradient, averaged over the failure domain.

    They are taken in each input's own normal score, so the order of dependent inputs does not
    matter. For a plane limit state they are FORM's importance factors. `widths` are the standard
    deviations that observations have left to those scores.
    """
    gradients = widths * by_own_scores(
        inputs, failures, gradients_of(limit_state.predict, failures)
    )
    is_reduced = inputs.dimension < len(inputs.marginals)
    squares = gradients[np.abs(gradients).max(axis=1) > 0] ** 2
    if len(squares) == 0:
        return {}
    shares = (squares / squares.sum(axis=1, keepdims=True)).mean(axis=0)
    if is_reduced:  # a direction's share goes to the inputs that it moves
        moves = inputs.scores(np.eye(inputs.dimension)) ** 2
        shares = shares @ (moves / moves.sum(axis=1, keepdims=True))
    by_input: dict[str, float] = {}
    for name, share in zip(inputs.marginals, shares.tolist(), strict=True):
        owner = name if name in inputs.stated else name.rpartition("[")[0]  # a field counts as one
        by_input[owner] = by_input.get(owner, 0.0) + share
    return by_input


def design_points(
    constraints: Sequence[Function], failures: Array, log_likelihood: Function | None = None
) -> Array:
    """The distinct likeliest points at which all `constraints` are at most 0, likeliest first."""

    def cost(u: Array) -> Array:
        return (u**2).sum(axis=1) / 2 - (log_likelihood(u) if log_likelihood else 0.0)

    origin = np.zeros((1, failures.shape[1]))
    if not log_likelihood and all(g(origin)[0] <= 0 for g in constraints):
        return origin
    starts = failures[[cost(failures).argmin()]]
    while len(starts) < min(_STARTS, len(failures)):
        starts = np.vstack([starts, failures[nearest_distance(failures, starts).argmax()]])
    found = np.array([_descend(constraints, cost, start, bool(log_likelihood)) for start in starts])
    found = found[np.argsort(cost(found))]
    found = found[cost(found) < cost(found[:1]) + np.log(_RAREST)]
    distinct = found[:1]
    for point in found[1:]:
        if nearest_distance(point[None], distinct)[0] > _APART:
            distinct = np.vstack([distinct, point])
    return distinct


def _descend(
    constraints: Sequence[Function], cost: Function, start: Array, is_weighted: bool
) -> Array:
    """The least cost with g(u) <= 0 (Hasofer and Lind 1974); `start` if none is likelier."""
    from scipy.optimize import minimize

    def values(u: Array) -> Array:
        return np.column_stack([g(u) for g in constraints])

    slopes = np.linalg.norm(gradients_of(values, start[None])[0], axis=0)
    slopes[slopes == 0] = 1.0
    failing = {
        "type": "ineq",
        "fun": lambda u: -values(u[None])[0] / slopes,
        "jac": lambda u: -(gradients_of(values, u[None])[0] / slopes).T,
    }
    gradient = (lambda u: gradients_of(cost, u[None])[0]) if is_weighted else np.copy
    with np.errstate(all="ignore"):
        u: Array = minimize(
            lambda u: cost(u[None])[0], start, jac=gradient, method="SLSQP", constraints=[failing]
        ).x
    is_better = np.isfinite(u).all() and cost(u[None])[0] < cost(start[None])[0]
    return u if is_better and (values(u[None]) < _ON_THE_LIMIT * slopes).all() else start
