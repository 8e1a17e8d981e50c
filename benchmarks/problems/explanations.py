"""Problems whose measurements have two or more explanations, drawn at random.

Each has R e^(a x) - S for g, in which one to three quantities x were observed: by their square,
their size, or as a pair by the eigenvalues of two springs. References are by quadrature.
"""

import numpy as np
from scipy import optimize, special

from abpce import Gumbel, Inputs, Likelihood, Lognormal, Normal

_Z = np.linspace(-7, 7, 1401)
_CELLS = 4001  # of the sum a x


def _square(rng):
    value, error = rng.uniform(1.2, 2.4), rng.uniform(0.02, 0.12)
    return 1, lambda x: np.exp(-(((x**2 - value**2) / (2 * value * error)) ** 2) / 2)


def _size(rng):
    centre, value, error = rng.uniform(-0.5, 0.5), rng.uniform(0.7, 2.2), rng.uniform(0.03, 0.15)
    return 1, lambda x: np.exp(-(((abs(x - centre) - value) / error) ** 2) / 2)


def _eigenvalues(rng):
    def of(a, b):
        first, second = np.exp(0.4 * a), np.exp(0.4 * b)
        half_trace = (first + 2 * second) / 2
        root = np.sqrt(half_trace**2 - first * second)
        return np.array([half_trace - root, half_trace + root])

    measured, error = of(*rng.uniform(-1.3, 1.3, 2)), rng.uniform(0.015, 0.04)
    return 2, lambda a, b: np.exp(-(((of(a, b).T / measured - 1) / error) ** 2).T.sum(axis=0) / 2)


def _named(function, names):
    listed = ", ".join(names)
    return eval(f"lambda {listed}: function({listed})", {"function": function})


def draw(seed):
    """The inputs, the model, the observations, and Pf given them."""
    rng, cells = np.random.default_rng([36, seed]), np.linspace(-4, 4, _CELLS)
    given, slopes, masses = [], {}, 1.0 * (cells == 0)
    for _ in range(rng.integers(1, 4)):
        count, likelihood = rng.choice([_square, _size, _eigenvalues])(rng)
        names = [f"x{len(slopes) + n}" for n in range(count)]
        slopes |= {name: rng.choice([-1, 1]) * rng.uniform(0.04, 0.16) for name in names}
        given.append(Likelihood(_named(likelihood, names)))
        grid = np.meshgrid(*[_Z] * count)
        weights = likelihood(*grid) * np.exp(-sum((z - 0.4) ** 2 for z in grid) / 2)
        effect = sum(slopes[name] * z for name, z in zip(names, grid, strict=True))
        own = np.bincount(np.rint((effect.ravel() + 4) * 500).astype(int), weights.ravel(), _CELLS)
        masses = np.convolve(masses, own / own.sum(), "same")
    load, cov = Gumbel(1, rng.uniform(0.1, 0.25)), rng.uniform(0.05, 0.12)
    z, normal = _Z[::10], np.exp(-(_Z[::10] ** 2) / 2)

    def pf(mean):
        strengths = np.outer(np.exp(cells), Lognormal(mean, cov=cov).from_score(z))
        return masses @ special.ndtr(-load.to_score(strengths)) @ normal / normal.sum()

    aim = np.exp(rng.uniform(np.log(5e-5), np.log(5e-3)))
    mean = optimize.brentq(lambda mean: pf(mean) - aim, 0.5, 20)
    observed = dict.fromkeys(slopes, Normal(0.4, 1))
    inputs = Inputs({"R": Lognormal(mean, cov=cov), "S": load, **observed})
    return inputs, lambda x: x[:, 0] * np.exp(x[:, 2:] @ [*slopes.values()]) - x[:, 1], given, aim
