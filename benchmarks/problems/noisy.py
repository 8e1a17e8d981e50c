"""Models whose values are rounded, or random. The references are by quadrature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from abpce_core import Gumbel, Inputs, Lognormal


@dataclass(frozen=True)
class Noisy:
    inputs: Inputs
    model: Callable  # gives g of a table, for a generator that the runs draw from
    pf: float


FOOTING = Inputs({"phi": Lognormal(31, 2.17), "c": Lognormal(6, 1.5), "V": Gumbel(1150, 115)})


def factor_of_safety(x):
    phi, cohesion, load = np.radians(x[:, 0]), x[:, 1], x[:, 2]
    tan = np.tan(phi)
    nq = np.exp(np.pi * tan) * np.tan(np.pi / 4 + phi / 2) ** 2
    return 2.5 * (cohesion * (nq - 1) / tan + 18 * nq + 47.5 * (nq - 1) * tan) / load


def _footing(told, pf):
    return Noisy(FOOTING, lambda rng: lambda x: told(factor_of_safety(x)), pf)


def _gusts(scatter, pf):
    def model(rng):
        scale = scatter * 6**0.5 / np.pi
        return lambda x: (
            x[:, 0] - 4 * x[:, 1] * rng.gumbel(1 - np.euler_gamma * scale, scale, len(x))
        )

    return Noisy(Inputs({"R": Lognormal(190, 15.2), "U": Gumbel(25, 2.5)}), model, pf)


def _hidden_factors(rng):
    def factor(cov, count):
        variance = np.log1p(cov**2)
        return rng.lognormal(-variance / 2, variance**0.5, count)

    return lambda x: x[:, 0] / factor(0.028, len(x)) - x[:, 1] * factor(0.096, len(x))


NOISY = {
    "footing-on-a-step": _footing(lambda f: np.floor(10 * f) / 10 - 1.2, 1.265e-2),
    "footing-between-steps": _footing(lambda f: np.floor(10 * f) / 10 - 1.15, 5.583e-3),
    "footing-two-decimals": _footing(lambda f: f.round(2) - 1.25, 8.920e-3),
    "gusts-2": _gusts(0.02, 3.125e-5),
    "gusts-5": _gusts(0.05, 5.537e-5),
    "gusts-12": _gusts(0.12, 6.408e-4),
    "hidden-factors": Noisy(
        Inputs({"R": Lognormal(5, 0.8), "S": Lognormal(2, 0.6)}), _hidden_factors, 3.154e-3
    ),
}
