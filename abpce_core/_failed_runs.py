"""What failed runs mean for the search and for the answer."""

import itertools
from collections.abc import Sequence

import attrs
import numpy as np
from scipy import special

from abpce_core._components import Estimate
from abpce_core._ensemble import LimitState
from abpce_core._geometry import nearest_distance, squared_distances
from abpce_core._ledger import Run
from abpce_core._values import Array, Mask

_STREAK = 8


def failing_streak(told: Sequence[Run]) -> int:
    """How many of the latest runs failed in a row, if more than bad luck explains; else 0."""
    streak = len(list(itertools.takewhile(lambda run: run.failed, reversed(told))))
    earlier = told[: len(told) - streak]
    rate = sum(run.failed for run in earlier) / max(len(earlier), 1)
    return streak if streak >= _STREAK and rate**streak < 1e-5 else 0


@attrs.frozen(eq=False)
class FailedRuns:
    """The told points, and which of them gave no value."""

    u: Array
    failed: Mask

    def keep_away(self, points: Array) -> Mask:
        """Those of `points` that are nearer to a successful run, or failing that the least near."""
        if not self.failed.any() or len(points) == 0:
            return np.ones(len(points), dtype=np.bool_)
        to_failed = nearest_distance(points, self.u[self.failed])
        clear = to_failed > nearest_distance(points, self.u[~self.failed])
        return clear if clear.any() else to_failed >= np.quantile(to_failed, 0.9)

    def _form_a_region(self) -> bool:
        """Whether failed runs neighbour each other more than crashes at random would."""
        count = int(self.failed.sum())
        if count < 3:
            return False
        neighbour = np.argsort(squared_distances(self.u[self.failed], self.u), axis=1)[:, 1]
        hits, rate = int(self.failed[neighbour].sum()), (count - 1) / (len(self.u) - 1)
        return bool(hits and special.bdtrc(hits - 1, count, rate) < 0.01)

    def _blind(self, points: Array) -> Mask:
        """Points whose two nearest runs both failed."""
        nearest = np.argpartition(squared_distances(points, self.u), 1, axis=1)[:, :2]
        return np.asarray(self.failed[nearest].all(axis=1))

    def hidden_mass(self, limit_state: LimitState, rng: np.random.Generator) -> float:
        """The probability that only the surrogate calls safe, in a region where runs fail."""
        if not self._form_a_region():
            return 0.0
        centres = self.u[self.failed]
        centres = np.vstack([centres, centres / 2, 0 * centres[:1]])
        points = rng.standard_normal((8000, self.u.shape[1]))
        points += centres[rng.integers(len(centres), size=len(points))]
        log_ratio = points @ centres.T - (centres**2).sum(axis=1) / 2
        weights = np.exp(-special.logsumexp(log_ratio, axis=1)) * len(centres) / len(points)
        return float(weights[self._blind(points) & (limit_state.predict(points) > 0)].sum())

    def share_of_limit_state(self, estimate: Estimate) -> float:
        """The share of the candidates' probability that lies among failed runs."""
        if self.failed.sum() < 2 or estimate.weights.sum() == 0:
            return 0.0
        return float(
            estimate.weights[self._blind(estimate.candidates)].sum() / estimate.weights.sum()
        )
