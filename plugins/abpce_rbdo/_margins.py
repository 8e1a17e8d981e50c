"""How much beta each limit state has to spare, as a cheap and smooth function of the design."""

from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods.api import Fit, Mapped
from abpce_rbdo._lines import FEW_LINES, Lines, Quantile
from abpce_rbdo._space import Mask, slopes_of
from abpce_rbdo._surrogates import Surrogates

STEP = 1e-4  # of the box, for finite differences
_FAR = 4.0  # a limit state with this much to spare keeps its points
MET = 5e-3  # the slack allowed in a margin

Rank = tuple[float, float, float]  # the breach of side constraints, the shortfall, the cost


def quantiles_at(surrogates: Surrogates, design: Array, before: "Margins | None") -> list[Quantile]:
    """One for each limit state."""
    far, quantiles = before(design) > _FAR if before else (), []
    for n, g in enumerate(surrogates.at(design)):
        if before and far[n]:
            quantiles.append(before.quantiles[n])
            continue
        updated = Mapped(g, surrogates.updated)
        own = Lines(updated, surrogates.dimension, surrogates.targets[n], FEW_LINES).quantile()
        quantiles.append(attrs.evolve(own, points=surrogates.updated(own.points)))
    return quantiles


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

    def joined(self, earlier: "Margins", wanted: Mask) -> "Margins":
        """With the earlier points of the `wanted` limit states as further margins."""
        kept = np.flatnonzero(wanted[earlier.columns])
        quantiles = self.quantiles + [earlier.quantiles[n] for n in kept]
        columns = self.columns + [earlier.columns[n] for n in kept]
        return attrs.evolve(self, quantiles=quantiles, columns=columns)

    def _means(self, designs: Array, evaluate: Callable[[Fit, Array], Array]) -> Array:
        """Over each quantile's points, in units of beta. Shape (C, n, columns of the values)."""
        surrogates, means = self.surrogates, []
        u = surrogates.standard_at(designs, np.vstack([q.points for q in self.quantiles]))
        u = u.reshape(len(designs), -1, u.shape[1])
        for column, q in zip(self.columns, self.quantiles, strict=True):
            own, u = np.split(u, [len(q.points)], axis=1)
            values = evaluate(surrogates.ensembles[column], np.concatenate(own))
            lent = surrogates.lent_scatter[column] * q.points[:, :1]
            means.append(q.weights @ (values.reshape(*own.shape[:2], -1) - lent) / q.slope)
        return np.array(means)

    def parts(self, designs: Array) -> Array:
        """What changes about in sums with the design variables, shape (P, n)."""
        return self._means(designs, lambda g, u: g.predict(u))[..., 0]

    def from_parts(self, parts: Array) -> Array:
        """The margins, without their offsets."""
        return parts

    def roughly(self, parts: Array) -> Array:
        """The same up to a constant, and cheap enough for many thousands of designs."""
        return parts

    def spreads(self, designs: Array) -> Array:
        """The standard deviation of each margin over the replicates, shape (C, n)."""
        return self._means(designs, lambda g, u: g.replicates(u)).std(axis=2)

    def of_designs(self, designs: Array) -> Array:
        """Shape (n, C)."""
        hoped = self.hope and self.hope * self.spreads(designs)
        return (self.from_parts(self.parts(designs)) + hoped).T + self.offsets[self.columns]

    def __call__(self, design: Array) -> Array:
        return self.of_designs(design[None])[0]

    def gradients(self, design: Array) -> Array:
        """Shape (C, design variables)."""
        return slopes_of(self.of_designs, design, STEP * np.ptp(self.surrogates.near.box, axis=0))

    def ranks(self, designs: Array) -> list[Rank]:
        """The lower the better. What is within its allowance counts as 0."""
        space = self.surrogates.space
        breaches = -space.relative_slack(designs).min(axis=1, initial=0)
        shortfalls = -self.of_designs(designs).min(axis=1)
        misses = breaches * (breaches > 1e-6), shortfalls * (shortfalls > MET)
        return list(zip(*misses, space.costs(designs).tolist(), strict=True))
