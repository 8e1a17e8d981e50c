"""A rod sized by your own scipy optimiser, with reliability as one of its constraints."""

import numpy as np
from scipy.optimize import minimize

from abpce import Gumbel, Inputs, Lognormal, Normal, ReliabilityConstraint


def g(x):
    strength, load, diameter = x.T
    return strength * np.pi * diameter**2 / 4 - load


def inputs(d):
    """In N and mm."""
    diameter = Normal(d["diameter"], 0.5)
    return Inputs({"strength": Lognormal(300, 24), "load": Gumbel(1e5, 2e4), "diameter": diameter})


bounds = {"diameter": (20, 50)}
reliability = ReliabilityConstraint(g, inputs, bounds, beta=3.8, seed=0)
found = minimize(
    lambda d: d[0] ** 2 / 100,
    x0=[45],
    method="SLSQP",
    bounds=list(bounds.values()),
    constraints=[reliability.for_scipy()],
)
low, high = reliability.beta_bounds(found.x)[0]
print(f"diameter {found.x[0]:.2f} mm, beta {low:.3f} to {high:.3f}")
print(f"{found.nfev} designs took {reliability.n_evaluations} model runs")
