"""Random inputs with a mean of 1, and their values by formulas that owe nothing to abpce."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

import abpce_core

_LEAST = 0.02  # of its mean: a model takes no less of any input, as a solver's deck would see to
_SCORES = np.linspace(-9, 9, 3601)
_FROM_SCIPY = {
    "Weibull": lambda cov: (stats.weibull_min, [1.2 / cov]),
    "Gamma": lambda cov: (stats.gamma, [cov**-2]),
    "Beta": lambda cov: (stats.beta, [3, 5]),
    "Uniform": lambda cov: (stats.uniform, []),
    "Truncated": lambda cov: (stats.truncnorm, [-2.5, 4]),
    "Student": lambda cov: (stats.t, [12]),
}


@dataclass(frozen=True)
class Variable:
    family: str  # Normal, Lognormal, Gumbel, or one of _FROM_SCIPY
    cov: float

    @property
    def marginal(self):
        if self.family in _FROM_SCIPY:
            return self._of_scipy
        return getattr(abpce_core, self.family)(1, self.cov)

    @property
    def _of_scipy(self):
        family, shapes = _FROM_SCIPY[self.family](self.cov)
        scale = self.cov / family.std(*shapes)
        return family(*shapes, loc=1 - scale * family.mean(*shapes), scale=scale)

    @functools.cached_property
    def _quantiles(self):
        tails, law = special.ndtr(-np.abs(_SCORES)), self._of_scipy
        return np.where(_SCORES < 0, law.ppf(tails), law.isf(tails))

    def values(self, z):
        """At these standard normal scores."""
        if self.family in _FROM_SCIPY:
            return np.interp(z, _SCORES, self._quantiles)
        if self.family == "Normal":
            return 1 + self.cov * z
        if self.family == "Lognormal":
            variance = np.log1p(self.cov**2)
            return np.exp(np.sqrt(variance) * z - variance / 2)
        scale = self.cov * np.sqrt(6) / np.pi
        return 1 - scale * (np.euler_gamma + np.log(-special.log_ndtr(z)))


def loads(count, rng):
    families = rng.choice(["Gumbel", "Lognormal", "Normal"], count, p=[0.5, 0.25, 0.25])
    return [Variable(str(family), rng.uniform(0.08, 0.3)) for family in families]


def resistances(count, rng):
    """A normal one scatters little, or it would be negative within reach of a study."""
    return [
        Variable("Lognormal", rng.uniform(0.04, 0.2))
        if rng.random() < 0.7
        else Variable("Normal", rng.uniform(0.04, 0.1))
        for _ in range(count)
    ]


@dataclass(frozen=True)
class Solved:
    """The checks in two steps, as an engineer has them: a solver, and a formula on its results."""

    responses: Callable  # from the inputs (K, M) to (K, C)
    formula: Callable  # from responses (..., C) and inputs (..., M) to utilisations
    seen: range  # the inputs on which the responses depend


@dataclass(frozen=True)
class Structure:
    """Inputs, and a function from their values (K, M) to the utilisation of C checks (K, C)."""

    variables: list[Variable]
    checks: Callable
    solved: Solved | None = None
    correlation: float = 0.0  # between the normal scores of the first two inputs

    @classmethod
    def of_solver(cls, variables, solved):
        return cls(variables, lambda x: solved.formula(solved.responses(x), x), solved)

    def as_responses(self):
        """A model, `limit_state` and `model_inputs`. With no solver, each check is a response."""
        if self.solved is None:
            return lambda x: {"used": self.utilisations(x)}, lambda used: 1 - used, None
        names = [f"x{i + 1}" for i in range(len(self.variables))]

        def model(x):
            return {"response": self.solved.responses(np.maximum(x, _LEAST))}

        def limit_state(response, **inputs):
            x = np.maximum(np.stack([inputs[name] for name in names], axis=-1), _LEAST)
            return 1 - self.solved.formula(response.T, x).T

        return model, limit_state, [names[column] for column in self.solved.seen]

    def utilisations(self, x):
        return self.checks(np.maximum(x, _LEAST))

    def varied(self, rng):
        """With other marginals for a third of the later inputs, and half the time correlated."""
        first, *later = self.variables
        families = rng.choice([*_FROM_SCIPY], len(later))
        later = [
            Variable(str(family), each.cov) if rng.random() < 1 / 3 else each
            for each, family in zip(later, families, strict=True)
        ]
        correlation = rng.uniform(-0.3, 0.5) * (rng.random() < 0.5)
        return replace(self, variables=[first, *later], correlation=correlation)

    def physical(self, u):
        u, r = u.copy(), self.correlation
        u[:, 1] = r * u[:, 0] + np.sqrt(1 - r**2) * u[:, 1]
        return np.column_stack(
            [each.values(z) for each, z in zip(self.variables, u.T, strict=True)]
        )

    def at_scores(self, u):
        return self.utilisations(self.physical(u))

    def scaled(self, factors):
        if self.solved is None:
            return replace(self, checks=lambda x: self.checks(x) * factors)
        solved = replace(self.solved, formula=lambda *given: self.solved.formula(*given) * factors)
        return Structure.of_solver(self.variables, solved)
