"""How much beta each limit state has to spare, as a cheap and smooth function of the design."""

from collections.abc import Iterator

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Ensemble
from abpce_rbdo._lines import FEW_LINES, Lines, Quantile
from abpce_rbdo._surrogates import Surrogates

_STEP = 1e-4  # of the box, for finite differences
_FAR = 4.0  # a limit state with this much to spare keeps its points


@attrs.frozen(eq=False)
class Margins:
    """Each quantile over its slope. That is exact at one design, and to first order near it.

    It is the performance measure of Tu et al. (1999), in units of beta. Its points are held in the
    standard normal space while the design moves, much as in Du and Chen (2004).
    """

    _surrogates: Surrogates
    _quantiles: list[Quantile]
    columns: list[int]  # the limit state of each
    hope: float = 0.0  # spreads by which each is raised

    @classmethod
    def at(
        cls, surrogates: Surrogates, design: Array, before: "Margins | None" = None
    ) -> "Margins":
        pairs = enumerate(zip(surrogates.at(design), surrogates.targets, strict=True))
        far = before(design) > _FAR if before else np.empty(0)
        quantiles = [
            before._quantiles[n] if before and far[n] else Lines(g, target, FEW_LINES).quantile()
            for n, (g, target) in pairs
        ]
        return cls(surrogates, quantiles, list(range(len(quantiles))))

    def joined(self, earlier: "Margins", wanted: NDArray[np.bool_]) -> "Margins":
        """With the earlier points of the `wanted` limit states as further margins."""
        kept = [n for n, column in enumerate(earlier.columns) if wanted[column]]
        quantiles = self._quantiles + [earlier._quantiles[n] for n in kept]
        columns = self.columns + [earlier.columns[n] for n in kept]
        return Margins(self._surrogates, quantiles, columns)

    def least(self, design: Array) -> Array:
        """For each limit state, the least of its margins."""
        least = np.full(len(self._surrogates.ensembles), np.inf)
        np.minimum.at(least, self.columns, self(design))
        return least

    def _rows(self, designs: Array) -> Iterator[tuple[Ensemble, Array, Quantile]]:
        ensembles = (self._surrogates.ensembles[column] for column in self.columns)
        return zip(ensembles, self._standard(designs), self._quantiles, strict=True)

    def _standard(self, designs: Array) -> list[Array]:
        """For each limit state, its points at one design after the other."""
        points = [q.points for q in self._quantiles]
        held = np.vstack(points)
        u = self._surrogates.standard_at(designs, held)
        parts = np.split(u, np.cumsum([*map(len, points)])[:-1], axis=1)
        return [part.reshape(-1, u.shape[2]) for part in parts]

    def of_designs(self, designs: Array) -> Array:
        rows = self._rows(designs)
        best = np.array(
            [g.predict(u).reshape(len(designs), -1) @ q.weights / q.slope for g, u, q in rows]
        )
        pairs = zip(self._surrogates.lent_scatter[self.columns], self._quantiles, strict=True)
        best -= [[lent * (q.weights @ q.points[:, 0]) / q.slope] for lent, q in pairs]
        return best + self.hope * self._spreads(designs) if self.hope else best

    def parts(self, designs: Array) -> Array:
        """What changes about in sums with the design variables, shape (P, n). See `roughly`."""
        return self.of_designs(designs)

    def roughly(self, parts: Array) -> Array:
        """The margins from their `parts`, up to a constant."""
        return parts

    def _spreads(self, designs: Array) -> Array:
        rows = self._rows(designs)
        draws = (
            q.weights @ g.replicates(u).reshape(len(designs), len(q.weights), -1) / q.slope
            for g, u, q in rows
        )
        return np.array([each.std(axis=1) for each in draws])

    def __call__(self, design: Array) -> Array:
        return self.of_designs(design[None])[:, 0]

    def gradients(self, design: Array) -> Array:
        """By one-sided differences, towards the middle. Shape (C, design variables)."""
        low, high = self._surrogates.near.box
        steps = _STEP * (high - low) * np.where(design > 0.5, -1, 1)
        values = self.of_designs(np.vstack([design, design + np.diag(steps)]))
        return (values[:, 1:] - values[:, :1]) / steps

    def spreads(self, design: Array) -> Array:
        """The standard deviation of each margin over the replicates."""
        return self._spreads(design[None])[:, 0]

    def likeliest(self, design: Array, column: int) -> Array:
        """The physical point that weighs most in a limit state's quantile, shape (1, M)."""
        quantile, inputs = self._quantiles[column], self._surrogates.variables_at(design)
        return inputs.to_physical(quantile.points[[quantile.weights.argmax()]])
