"""Monte Carlo, FORM, SORM and importance sampling on the true model, for cross-checks.

Each takes `Inputs` and a model g, as for `Study.run`. FORM, SORM and importance sampling know
only one failure region, and cannot tell when there are more.
"""

import functools
import math
from collections.abc import Callable, Mapping

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, optimize, special

from abpce_core import AbpceError, Array, InputError, Inputs, table_model
from abpce_core.checking import whole
from abpce_methods._verdict import beta_of

__all__ = ["ClassicResult", "form", "importance_sampling", "monte_carlo", "sorm"]

Model = Callable[..., ArrayLike]

_BLOCK = 50_000
_REACH = 12  # standard deviations: the search asks for no run beyond


@attrs.frozen
class ClassicResult:
    pf: float
    n_evaluations: int
    cov: float | None = None  # of a sampling method
    design_point: Mapping[str, float] | None = None  # in physical units

    @property
    def beta(self) -> float:
        return beta_of(self.pf)


class _Counted:
    """The model in standard normal space, counting its runs."""

    def __init__(self, inputs: Inputs, g: Model) -> None:
        self.inputs, self._g, self.runs = inputs, table_model(g, inputs), 0

    def __call__(self, u: Array) -> Array:
        x = self.inputs.to_physical(u)
        y = np.asarray(self._g(x), dtype=np.float64).ravel()
        if len(y) != len(x):
            raise InputError(f"g gave {len(y)} values for {len(x)} points.")
        for row in np.flatnonzero(~np.isfinite(y)):
            raise InputError(f"g is {y[row]} at {x[row]}; this method cannot use failed runs.")
        self.runs += len(x)
        return y

    def result(self, pf: float, point: Array | None, cov: float | None = None) -> ClassicResult:
        if point is None:
            return ClassicResult(pf, self.runs, cov)
        x = self.inputs.to_physical(point).tolist()
        return ClassicResult(pf, self.runs, cov, dict(zip(self.inputs.names, x, strict=True)))


def _design_point(model: _Counted, step: float) -> tuple[Array, float, Array]:
    """The point of g = 0 nearest to the origin, its beta, and the gradient there.

    Beta is negative when the median point fails.
    """
    dimension = model.inputs.dimension

    @functools.cache
    def value(*u: float) -> Array:
        return model(np.array([u]))

    @functools.cache
    def gradient(*u: float) -> Array:
        return (model(u + step * np.eye(dimension)) - value(*u)) / step

    start = 0.1 / np.arange(1, dimension + 1)  # off the origin, where symmetry can hide the slope
    scale = float(np.linalg.norm(gradient(*start))) or 1.0
    found = optimize.minimize(
        lambda u: (u @ u / 2, u.copy()),
        start,
        jac=True,
        method="SLSQP",
        bounds=[(-_REACH, _REACH)] * dimension,
        constraints={
            "type": "eq",
            "fun": lambda u: value(*u) / scale,
            "jac": lambda u: gradient(*u) / scale,
        },
        options={"ftol": 1e-4},
    )
    if not found.success:
        raise AbpceError(f"FORM found no design point in {model.runs} runs: {found.message}.")
    u, slopes = found.x, gradient(*found.x)
    return u, math.copysign(np.linalg.norm(u), -u @ slopes), slopes


def form(inputs: Inputs, g: Model, *, step: float = 1e-4) -> ClassicResult:
    """First-order reliability, with finite differences of `step` standard deviations.

    Pf = Phi(-beta), for the distance beta from the origin to g = 0 (Hasofer and Lind 1974).
    """
    model = _Counted(inputs, g)
    u, beta, _ = _design_point(model, step)
    return model.result(float(special.ndtr(-beta)), u)


def _hessian_across(model: _Counted, u: Array, gradient: Array, h: float) -> Array:
    """The Hessian H of g in the tangent plane, by central differences of the length `h`.

    Along a tangent i they give H_ii, and along the sum of two H_ii + 2 H_ij + H_jj.
    """
    tangents = linalg.null_space(gradient[None]).T
    i, j = np.triu_indices(len(tangents))
    moves = h * np.where((i == j)[:, None], tangents[i], tangents[i] + tangents[j])
    y = model(np.vstack([u, u + moves, u - moves]))
    second = np.zeros((len(tangents),) * 2)
    second[i, j] = second[j, i] = (y[1:].reshape(2, -1).sum(axis=0) - 2 * y[0]) / h**2
    along = np.diag(second)
    return (second - along - along[:, None]) / 2 + np.diag(1.5 * along)


def sorm(inputs: Inputs, g: Model, *, step: float = 1e-4) -> ClassicResult:
    """Second-order reliability, by Breitung (1984) as Hohenbichler and Rackwitz (1988) refine it.

    Pf = Phi(-beta) prod (1 + kappa phi(beta) / Phi(-beta))^-1/2, over the main curvatures kappa.
    """
    model = _Counted(inputs, g)
    u, beta, gradient = _design_point(model, step)
    # Second differences magnify noise more than first ones, so they take a longer step.
    hessian = _hessian_across(model, u, gradient, math.sqrt(step) * 5)
    curvatures = math.copysign(1, beta) * np.linalg.eigvalsh(hessian) / np.linalg.norm(gradient)
    tail = float(special.ndtr(-abs(beta)))
    factors = 1 + curvatures * math.exp(-(beta**2) / 2) / math.sqrt(2 * math.pi) / tail
    if (factors <= 0).any():
        raise AbpceError("SORM does not apply: the limit state curves too far towards the origin.")
    beyond = min(tail / math.sqrt(factors.prod()), 1.0)
    return model.result(beyond if beta >= 0 else 1 - beyond, u)


def _sample(model: _Counted, centre: Array | None, size: int, seed: int | None) -> ClassicResult:
    """Pf = the mean of [g <= 0] phi(u) / phi(u - centre), for unit normal u around the centre."""
    size = whole(size, "size", 2)
    rng, total, squares = np.random.default_rng(seed), 0.0, 0.0
    shift = np.zeros(model.inputs.dimension) if centre is None else centre
    for start in range(0, size, _BLOCK):
        u = shift + rng.standard_normal((min(_BLOCK, size - start), len(shift)))
        weights = np.exp(shift @ shift / 2 - u[model(u) <= 0] @ shift)
        total, squares = total + weights.sum(), squares + weights @ weights
    cov = math.sqrt(max(squares / total**2 - 1 / size, 0)) if total else math.inf
    return model.result(min(float(total / size), 1.0), centre, cov)


def monte_carlo(
    inputs: Inputs, g: Model, size: int = 1_000_000, *, seed: int | None = None
) -> ClassicResult:
    """Crude Monte Carlo."""
    return _sample(_Counted(inputs, g), None, size, seed)


def importance_sampling(
    inputs: Inputs, g: Model, size: int = 10_000, *, seed: int | None = None, step: float = 1e-4
) -> ClassicResult:
    """Unit normal sampling around FORM's design point (Schueller and Stix 1987)."""
    model = _Counted(inputs, g)
    u, beta, _ = _design_point(model, step)
    return _sample(model, u * (beta > 0), size, seed)
