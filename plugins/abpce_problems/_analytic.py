"""Limit states in closed form. RP numbers are those of TNO's reliability problem repository."""

import numpy as np

from abpce_core import Array, Exponential, Gumbel, Inputs, Lognormal, Normal, Uniform
from abpce_problems._problem import Problem, paper_settings


def _inputs(*marginals: object) -> Inputs:
    return Inputs({f"x{i}": marginal for i, marginal in enumerate(marginals, 1)})


def _standard(dimension: int) -> Inputs:
    return _inputs(*[Normal(0, 1)] * dimension)


def _four_branch(x: Array) -> Array:
    # The paper misprints the squared term as (x1 + x2)^2.
    along, across = (x[:, 0] + x[:, 1]) / np.sqrt(2), x[:, 0] - x[:, 1]
    return np.minimum(3 + 0.1 * across**2 - abs(along), 6 / np.sqrt(2) - abs(across))


def _oscillator(x: Array) -> Array:
    mass, c1, c2, yield_shift, force, duration = x.T
    omega = np.sqrt((c1 + c2) / mass)
    return 3 * yield_shift - abs(2 * force / (c1 + c2) * np.sin(omega * duration / 2))


def _rp14(x: Array) -> Array:
    x1, x2, x3, x4, x5 = x.T
    return x1 - 32 / (np.pi * x2**3) * np.hypot(x3 * x4 / 4, x5)


def _rp35(x: Array) -> Array:
    x1, x2 = x.T
    return np.minimum(2 - x2 + np.exp(-0.1 * x1**2) + (0.2 * x1) ** 4, 4.5 - x1 * x2)


def _rp38(x: Array) -> Array:
    x1, x2, x3, x4, x5, x6, x7 = x.T
    above = x4**2 - 4 * x5 * x6 * x7**2 + x4 * (x6 + 4 * x5 + 2 * x6 * x7)
    below = x4 * x5 * (x4 + x6 + 2 * x6 * x7)
    return 155900 - x1 * x2**3 / (2 * x3**3) * above / below


def _rp57(x: Array) -> Array:
    x1, x2 = x.T
    both = np.maximum(3 - x1**2 + x2**3, 2 - x1 - 8 * x2)
    return np.minimum(both, (x1 + 3) ** 2 + (x2 + 3) ** 2 - 4)


FOUR_BRANCH = Problem(
    _standard(2),
    _four_branch,
    4.4573e-3,
    paper_settings(("lhs", 20), 0.05, 3, degree=(2, 10), q_norm=1.0),
)

_OSCILLATOR = {
    "m": Normal(1, 0.05),
    "c1": Normal(1, 0.1),
    "c2": Normal(0.1, 0.01),
    "r": Normal(0.5, 0.05),
    "F": Normal(1, 0.2),
    "t": Normal(1, 0.2),
}

OTHERS = {
    "oscillator": Problem(Inputs(_OSCILLATOR), _oscillator, 2.857e-2),
    "hat": Problem(
        _inputs(Normal(0.25, 1), Normal(0.25, 1)),
        lambda x: 20 - (x[:, 0] - x[:, 1]) ** 2 - 8 * (x[:, 0] + x[:, 1] - 4) ** 3,
        3.8654e-4,
    ),
    "rp8": Problem(
        _inputs(*[Lognormal(120, 12)] * 4, Lognormal(50, 10), Lognormal(40, 8)),
        lambda x: x @ np.array([1.0, 2, 2, 1, -5, -5]),
        7.898e-4,
    ),
    "rp14": Problem(
        _inputs(
            Uniform(70, 80),
            Normal(39, 0.1),
            Gumbel(1500, 350),
            Normal(400, 0.1),
            Normal(250_000, 35_000),
        ),
        _rp14,
        7.72e-4,
    ),
    "rp31": Problem(_standard(2), lambda x: 2 - x[:, 1] + 256 * x[:, 0] ** 4, 3.2267e-3),
    "rp33": Problem(
        _standard(3), lambda x: np.minimum(3 * np.sqrt(3) - x.sum(axis=1), 3 - x[:, 2]), 2.575e-3
    ),
    "rp35": Problem(_standard(2), _rp35, 3.479e-3),
    "rp38": Problem(
        _inputs(*(Normal(mean, cov=0.1) for mean in (350, 50.8, 3.81, 173, 9.38, 33.1, 0.036))),
        _rp38,
        8.059e-3,
    ),
    "rp53": Problem(
        _inputs(Normal(1.5, 1), Normal(2.5, 1)),
        lambda x: np.sin(2.5 * x[:, 0]) + 2 - (x[:, 0] ** 2 + 4) * (x[:, 1] - 1) / 20,
        3.132e-2,
    ),
    "rp54": Problem(_inputs(*[Exponential(1)] * 20), lambda x: x.sum(axis=1) - 8.951, 9.906e-4),
    "rp57": Problem(_standard(2), _rp57, 2.823e-2),
    "rp63": Problem(
        _standard(100), lambda x: 0.1 * (x[:, 1:] ** 2).sum(axis=1) - 4.5 - x[:, 0], 3.769e-4
    ),
    "rp107": Problem(_standard(10), lambda x: 5 * np.sqrt(10) - x.sum(axis=1), 2.8665e-7),
    "rp111": Problem(_standard(2), lambda x: 12.5 - abs(x[:, 0] * x[:, 1]), 8.035e-7),
}
