"""Where and why the structure fails, read off the surrogate."""

from collections.abc import Callable

import numpy as np

from abpce_core import Array, Inputs, nearest_distance
from abpce_methods._fits.limit_state import LimitState

_STEP = 1e-4  # standard deviations, for finite differences
_STARTS = 12  # failing points far from each other, to meet each failure region
_RAREST = 100  # times less dense than the first: such a design point is not reported
_APART = 1.0  # standard deviations, within which two design points are one


def gradients_of(evaluate: Callable[[Array], Array], u: Array) -> Array:
    """By forward differences. Shape (n, D), followed by any further axes of the values."""
    n, dimension = u.shape
    shifted = u[:, None, :] + _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    values = evaluate(shifted.reshape(-1, dimension))
    values = values.reshape(n, dimension + 1, *values.shape[1:])
    return (values[:, 1:] - values[:, :1]) / _STEP


def by_own_scores(inputs: Inputs, u: Array, gradients: Array) -> Array:
    """Gradients at `u` by each input's own normal score, where there is one for each direction."""
    if None not in inputs.coordinates or inputs.dimension < len(inputs.marginals):
        return gradients
    inverses = np.linalg.pinv(gradients_of(inputs.scores, u))
    return np.asarray(np.einsum("nij,nj...->ni...", inverses, gradients))


def importance(inputs: Inputs, limit_state: LimitState, failures: Array) -> dict[str, float]:
    """Squared direction cosines of the gradient, averaged over the failure domain.

    They are taken in each input's own normal score, so the order of dependent inputs does not
    matter. For a plane limit state they are FORM's importance factors.
    """
    gradients = by_own_scores(inputs, failures, gradients_of(limit_state.predict, failures))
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


def design_points(limit_state: LimitState, failures: Array) -> Array:
    """The distinct failing points nearest to the origin, each a local minimum, nearest first."""
    origin = np.zeros((1, limit_state.dimension))
    if limit_state.predict(origin)[0] <= 0:
        return origin
    starts = failures[[np.linalg.norm(failures, axis=1).argmin()]]
    while len(starts) < min(_STARTS, len(failures)):
        starts = np.vstack([starts, failures[nearest_distance(failures, starts).argmax()]])
    found = np.array([_descend(limit_state, start) for start in starts])
    found = found[np.argsort(np.linalg.norm(found, axis=1))]
    found = found[(found**2).sum(axis=1) < (found[0] ** 2).sum() + 2 * np.log(_RAREST)]
    distinct = found[:1]
    for point in found[1:]:
        if nearest_distance(point[None], distinct)[0] > _APART:
            distinct = np.vstack([distinct, point])
    return np.asarray(distinct)


def _descend(limit_state: LimitState, start: Array) -> Array:
    """The least |u|^2 / 2 with g(u) <= 0 (Hasofer and Lind 1974); `start` if none is nearer."""
    from scipy.optimize import minimize

    slope = float(np.linalg.norm(gradients_of(limit_state.predict, start[None]))) or 1.0
    failing = {
        "type": "ineq",
        "fun": lambda u: -limit_state.predict(u[None]) / slope,
        "jac": lambda u: -gradients_of(limit_state.predict, u[None]) / slope,
    }
    u: Array = minimize(
        lambda u: (u @ u / 2, u.copy()), start, jac=True, method="SLSQP", constraints=[failing]
    ).x
    return u if u @ u < start @ start and limit_state.predict(u[None])[0] < 1e-3 * slope else start
