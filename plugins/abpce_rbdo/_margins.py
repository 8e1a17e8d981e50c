"""How much beta each limit state has to spare, as a cheap and smooth function of the design."""

from collections.abc import Iterator

import attrs
import numpy as np

from abpce_core import Array, Ensemble
from abpce_rbdo._lines import FEW_LINES, Lines, Quantile
from abpce_rbdo._space import Mask, slopes_of
from abpce_rbdo._surrogates import Surrogates

_STEP = 1e-4  # of the box, for finite differences
_FAR = 4.0  # a limit state with this much to spare keeps its points
MET = 5e-3  # the slack allowed in a margin

Rank = tuple[float, float, float]  # the breach of side constraints, the shortfall, the cost


@attrs.frozen(eq=False)
class Margins:
    """Each quantile over its slope. That is exact at one design, and to first order near it.

    It is the performance measure of Tu et al. (1999), in units of beta. Its points are held in the
    standard normal space while the design moves, much as in Du and Chen (2004).
    """

    surrogates: Surrogates
    offsets: Array  # what finer sampling adds, for each limit state
    quantiles: list[Quantile]
    columns: list[int]  # the limit state of each quantile
    hope: float = 0.0  # spreads by which each is raised

    @classmethod
    def at(
        cls, surrogates: Surrogates, offsets: Array, design: Array, before: "Margins | None" = None
    ) -> "Margins":
        far = before(design) - offsets > _FAR if before else ()
        quantiles = [
            before.quantiles[n]
            if before and far[n]
            else Lines(g, surrogates.targets[n], FEW_LINES).quantile()
            for n, g in enumerate(surrogates.at(design))
        ]
        return cls(surrogates, offsets, quantiles, list(range(len(quantiles))))

    def joined(self, earlier: "Margins", wanted: Mask) -> "Margins":
        """With the earlier points of the `wanted` limit states as further margins."""
        kept = np.flatnonzero(wanted[earlier.columns])
        quantiles = self.quantiles + [earlier.quantiles[n] for n in kept]
        columns = self.columns + [earlier.columns[n] for n in kept]
        return attrs.evolve(self, quantiles=quantiles, columns=columns)

    def _rows(self, designs: Array) -> Iterator[tuple[int, Ensemble, Array, Quantile]]:
        """For each quantile, its points at one design after the other."""
        u = self.surrogates.standard_at(designs, np.vstack([q.points for q in self.quantiles]))
        for column, q in zip(self.columns, self.quantiles, strict=True):
            own, u = np.split(u, [len(q.points)], axis=1)
            yield column, self.surrogates.ensembles[column], np.concatenate(own), q

    def parts(self, designs: Array) -> Array:
        """What changes about in sums with the design variables, shape (P, n)."""
        lent = self.surrogates.lent_scatter
        return np.array(
            [
                g.predict(u).reshape(len(designs), -1) @ q.weights / q.slope
                - lent[column] * (q.weights @ q.points[:, 0]) / q.slope
                for column, g, u, q in self._rows(designs)
            ]
        )

    def from_parts(self, parts: Array) -> Array:
        """The margins, without their offsets."""
        return parts

    def roughly(self, parts: Array) -> Array:
        """The same up to a constant, and cheap enough for many thousands of designs."""
        return parts

    def spreads(self, designs: Array) -> Array:
        """The standard deviation of each margin over the replicates, shape (C, n)."""
        draws = [
            q.weights @ g.replicates(u).reshape(len(designs), len(q.weights), -1) / q.slope
            for _, g, u, q in self._rows(designs)
        ]
        return np.array([each.std(axis=1) for each in draws])

    def raw(self, designs: Array) -> Array:
        best = self.from_parts(self.parts(designs))
        return (best + self.hope * self.spreads(designs) if self.hope else best).T

    def of_designs(self, designs: Array) -> Array:
        """Shape (n, C)."""
        return self.raw(designs) + self.offsets[self.columns]

    def __call__(self, design: Array) -> Array:
        return self.of_designs(design[None])[0]

    def gradients(self, design: Array) -> Array:
        """Shape (C, design variables)."""
        return slopes_of(self.raw, design, _STEP * np.ptp(self.surrogates.near.box, axis=0))

    def ranks(self, designs: Array) -> list[Rank]:
        """The lower the better. What is within its allowance counts as 0."""
        space = self.surrogates.space
        breaches = -space.relative_slack(designs).min(axis=1, initial=0)
        shortfalls = -self.of_designs(designs).min(axis=1)
        misses = breaches * (breaches > 1e-6), shortfalls * (shortfalls > MET)
        return list(zip(*misses, space.costs(designs).tolist(), strict=True))
