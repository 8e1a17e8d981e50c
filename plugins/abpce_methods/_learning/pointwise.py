"""Learning functions that judge each candidate on its own."""

import abc

import attrs
import numpy as np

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
