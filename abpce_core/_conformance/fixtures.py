"""What the checks feed to components, and the tests that all kinds share."""

from collections.abc import Callable
from typing import Any
from unittest import mock

import attrs
import numpy as np
from scipy import special

from abpce_core._support import Array

PLANE_PF = float(special.ndtr(-2))


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise AssertionError(complaint)


def rng(seed: int = 0) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed))


def require_seeded(compute: Callable[[int], Any], must_vary: bool = False) -> None:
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
    if must_vary or generator.called or global_seed.called:
        varies = not np.array_equal(first, compute(1))
        require(varies, "it ignores the seed: draw from the rng that is passed in, and no other")


def points(n: int = 40) -> Array:
    return 1.5 * rng(n).standard_normal((n, 3))


@attrs.frozen
class Planes:
    """An ensemble with known probabilities."""

    beta: float = 2.0
    slope: float = 1.0
    spread: float = 0.1

    def predict(self, u: Array) -> Array:
        return self.beta - self.slope * u[:, 0]

    def replicates(self, u: Array) -> Array:
        return self.predict(u)[:, None] + np.linspace(-self.spread, self.spread, 20)
