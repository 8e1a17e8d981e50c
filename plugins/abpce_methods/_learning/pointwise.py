"""Learning functions that judge each candidate on its own."""

import abc

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Search
from abpce_methods._learning.batches import Rows, best_of_each_cluster


class _Clustered(abc.ABC):
    @abc.abstractmethod
    def score(self, search: Search) -> Array: ...

    def select(self, search: Search, k: int) -> Rows:
        return best_of_each_cluster(search, self.score(search), k)


@attrs.frozen
class FailedBootstrapReplicates(_Clustered):
    """U_FBR (section 2.3.4): where the replicates split most evenly into safe and failed."""

    def score(self, search: Search) -> Array:
        total = search.replicates.shape[1]
        failed = (search.replicates <= 0).sum(axis=1)
        return np.asarray(-np.abs(total - 2 * failed) / total)


def spread_of(search: Search) -> Array:
    """The root-mean-square distance of the replicates from the best prediction; never 0."""
    spread = np.sqrt(((search.replicates - search.best[:, None]) ** 2).mean(axis=1))
    return np.asarray(np.maximum(spread, 1e-12 * np.abs(search.best).max() + 1e-300))


@attrs.frozen
class Deviation(_Clustered):
    """Echard's U: where zero is the fewest standard deviations from the prediction."""

    def score(self, search: Search) -> Array:
        return np.asarray(-np.abs(search.best) / spread_of(search))


@attrs.frozen
class ExpectedFeasibility(_Clustered):
    """Bichon's EFF: the mean of max(2 s - |g|, 0) for a normal g with the ensemble's spread s."""

    def score(self, search: Search) -> Array:
        spread = spread_of(search)
        z = -np.abs(search.best) / spread

        def ramp(shift: Array) -> Array:
            """E[max(Z + shift, 0)]; the tent is a second difference of it."""
            return np.asarray(
                shift * special.ndtr(shift) + np.exp(-(shift**2) / 2) / (2 * np.pi) ** 0.5
            )

        return spread * (ramp(z + 2) - 2 * ramp(z) + ramp(z - 2))
