"""What failed runs mean for the answer."""

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, Estimate, Evidence
from abpce_methods._surrogates.correlation import squared_distances

Mask = NDArray[np.bool_]


@attrs.frozen(eq=False)
class FailedRuns:
    """The told points, and which of them gave no value."""

    u: Array
    failed: Mask

    @classmethod
    def of(cls, evidence: Evidence) -> "FailedRuns":
        return cls(evidence.told, np.array([run.failed for run in evidence.runs]))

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

    def hidden_mass(self, evidence: Evidence) -> float:
        """The probability that only the surrogate calls safe, in a region where runs fail."""
        if not self._form_a_region():
            return 0.0
        limit_state, rng = evidence.limit_state, evidence.rng("hidden")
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
