"""Three design problems with known optima: (arguments of minimize, least cost)."""

import numpy as np
from scipy import special

from abpce_core import Inputs, Lognormal, Normal


def column(x):
    k, modulus, length, b, h = x.T
    return k * np.pi**2 * modulus * b * h**3 / (12 * length**2) - 1.4622e6


def youn_choi(x):
    x1, x2 = x.T
    second = (x1 + x2 - 5) ** 2 / 30 + (x1 - x2 - 12) ** 2 / 120
    return np.column_stack([x1**2 * x2 / 20, second, 80 / (x1**2 + 8 * x2 + 5)]) - 1


COLUMN = {
    "k": Lognormal(0.6, cov=0.1),
    "E": Lognormal(1e4, cov=0.05),
    "L": Lognormal(3000, cov=0.01),
}

DESIGN_PROBLEMS = {
    "linear": (
        {
            "cost": lambda d: d["d"],
            "limit_state": lambda x: x[:, 0] - x[:, 1],
            "inputs": lambda d: Inputs({"R": Normal(d["d"], 1), "S": Normal(50, 5)}),
            "bounds": {"d": (60, 70)},
            "beta": 3.0,
        },
        65.297,
    ),
    "column": (
        {
            "cost": lambda d: d["b"] * d["h"],
            "limit_state": column,
            "inputs": lambda d: Inputs({**COLUMN, "b": d["b"], "h": d["h"]}),
            "bounds": {"b": (150, 350), "h": (150, 350)},
            "constraints": [lambda d: d["b"] - d["h"]],
            "beta": 1.6448536,
        },
        238.4525**2,
    ),
    "youn-choi": (
        {
            "cost": lambda d: d["d1"] + d["d2"],
            "limit_state": youn_choi,
            "inputs": lambda d: Inputs({"X1": Normal(d["d1"], 0.3), "X2": Normal(d["d2"], 0.3)}),
            "bounds": {"d1": (0, 10), "d2": (0, 10)},
            "beta": 3.0,
        },
        6.7289,
    ),
}


def true_beta(problem, design, size=4_000_000):
    """The lowest beta of the limit states, by plain sampling of the true model."""
    inputs = problem["inputs"](design)
    x = inputs.to_physical(np.random.default_rng(0).standard_normal((size, inputs.dimension)))
    return -special.ndtri((problem["limit_state"](x) <= 0).mean(axis=0).max())
