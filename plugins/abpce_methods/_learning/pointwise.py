"""Learning functions that judge each candidate on its own."""

import abc

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Search
from abpce_methods._arrays import Integers
from abpce_methods._learning.batches import best_of_each_cluster


class _Clustered(abc.ABC):
    @abc.abstractmethod
    def score(self, search: Search) -> Array: ...

    def select(self, search: Search, k: int) -> Integers:
        return best_of_each_cluster(search, self.score(search), k)


@attrs.frozen
class FailedBootstrapReplicates(_Clustered):
    """U_FBR = |B_safe - B_failed| / B (section 2.3.4): least where the replicates split evenly."""

    def score(self, search: Search) -> Array:
        total = search.replicates.shape[1]
        failed = (search.replicates <= 0).sum(axis=1)
        return -np.abs(total - 2 * failed) / total


def spread_of(search: Search) -> Array:
    """The root-mean-square distance of the replicates from the best prediction; never 0."""
    spread = np.sqrt(((search.replicates - search.best[:, None]) ** 2).mean(axis=1))
    return np.maximum(spread, 1e-12 * np.abs(search.best).max() + 1e-300)


@attrs.frozen
class Deviation(_Clustered):
    """U = |g| / s (Echard et al. 2011): least where zero is fewest spreads s from the best fit."""

    def score(self, search: Search) -> Array:
        return -np.abs(search.best) / spread_of(search)


@attrs.frozen
class ExpectedFeasibility(_Clustered):
    """EFF = E[max(2 s - |g|, 0)] (Bichon et al. 2008), for a normal g with the spread s."""

    def score(self, search: Search) -> Array:
        spread = spread_of(search)
        z = -np.abs(search.best) / spread

        def ramp(shift: Array) -> Array:
            """E[max(Z + shift, 0)]; the tent is a second difference of it."""
            density = np.exp(-(shift**2) / 2) / (2 * np.pi) ** 0.5
            return shift * special.ndtr(shift) + density

        return spread * (ramp(z + 2) - 2 * ramp(z) + ramp(z - 2))
