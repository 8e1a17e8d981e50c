"""A fit as it is seen from another space of inputs, or against another limit."""

from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Pool, Tally
from abpce_methods._fits.fit import Fit


@attrs.frozen(eq=False)
class Mapped(Fit):
    """g(to_inner(u)) - threshold."""

    inner: Fit
    to_inner: Callable[[Array], Array] = np.asarray
    threshold: float = 0.0

    def threshold_at(self, u: Array) -> Array:
        return np.full(len(u), self.threshold)

    def predict(self, u: Array) -> Array:
        return self.inner.predict(self.to_inner(u)) - self.threshold_at(u)

    def replicates(self, u: Array) -> Array:
        return self.inner.replicates(self.to_inner(u)) - self.threshold_at(u)[:, None]

    def screen(self, u: Array) -> tuple[Array, Array]:
        best, radius = self.inner.screen(self.to_inner(u))
        return best - self.threshold_at(u), radius

    def lowest(self, u: Array) -> Array:
        return self.inner.lowest(self.to_inner(u)) - self.threshold_at(u)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        if self.threshold:
            return super().tally(pool, weights)
        return self.inner.tally(Pool(self.to_inner(pool.points()).T), weights)

    def as_seen(self, u: Array, y: Array) -> Array:
        return self.inner.as_seen(self.to_inner(u), y) if self.inner.is_censored else y

    def unsnapped(self) -> Fit:
        return attrs.evolve(self, inner=self.inner.unsnapped())
