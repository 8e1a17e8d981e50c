"""What the checks feed to components, and the tests that all kinds share."""

import math
from collections.abc import Callable
from typing import Any
from unittest import mock

import attrs
import numpy as np
from scipy import special

from abpce_core._fits import LimitState
from abpce_core._inputs import Gumbel, Inputs, Normal, Uniform
from abpce_core._plugins import Iteration, Search, TrainingData
from abpce_core._support import Array

INPUTS = Inputs({"a": Normal(0, 1), "b": Gumbel(5, 1), "c": Uniform(0, 1)})
PLANE_PF = float(special.ndtr(-2))


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def rng(seed: int = 0) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed))


def require_seeded(compute: Callable[[int], Any]) -> None:
    """`compute(seed)` must repeat itself, and draw no random numbers that ignore the seed."""
    with (
        mock.patch.object(np.random, "default_rng", wraps=np.random.default_rng) as generator,
        mock.patch.object(np.random, "seed", wraps=np.random.seed) as global_seed,
    ):
        first = compute(0)
    require(
        np.array_equal(first, compute(0)),
        "the same seed gave another result: draw only from the rng that is passed in",
    )
    seeds_itself = generator.called or global_seed.called
    require(
        not (seeds_itself and np.array_equal(first, compute(1))),
        "it ignores the seed, and uses one of its own: draw only from the rng that is passed in",
    )


def require_unchanged(used: object, fresh: object, *fields: str) -> None:
    for name in fields:
        same = np.array_equal(getattr(used, name), getattr(fresh, name))
        require(same, f"it changed its argument's {name} in place")


def points(n: int = 40) -> Array:
    return 1.5 * rng(n).standard_normal((n, 3))


def training_data(u: Array | None = None) -> TrainingData:
    u = points(30) if u is None else u
    return TrainingData(INPUTS, u, 2 - u[:, 0] + 0.5 * np.sin(u[:, 1]))


@attrs.frozen
class Planes:
    """An ensemble with known probabilities."""

    beta: float = 2.0
    slope: float = 1.0
    spread: float = 0.1

    def predict(self, u: Array) -> Array:
        return np.asarray(self.beta - self.slope * u[:, 0])

    def replicates(self, u: Array) -> Array:
        return np.asarray(self.predict(u)[:, None] + self.spread * np.linspace(-1, 1, 20))


def search(spread: float = 0.1, n: int = 40, depth: float = 0.03, seed: int = 0) -> Search:
    """Candidates that scatter by about `depth` around the limit state of `Planes`."""
    planes, u = Planes(spread=spread), points(n) * [depth, 1, 1] + [2, 0, 0]
    at_candidates = u, np.full(n, 1e-4), planes.predict(u), planes.replicates(u)
    limit_state = LimitState((planes,), 3)
    return Search(limit_state, PLANE_PF, *at_candidates, points(9), points(2), (), rng(seed))


def history(pf: float = 1e-3, width: float = 0.01, length: int = 6) -> list[Iteration]:
    ends, cov = (pf * (1 - width), pf * (1 + width)), 0.01 if pf else math.inf
    return [Iteration(12 + n, 0, pf, cov, ends, ends, ends) for n in range(length)]
