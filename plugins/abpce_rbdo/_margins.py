"""How much beta each limit state has to spare, as a cheap and smooth function of the design."""

import attrs
import numpy as np

from abpce_core import Array
from abpce_rbdo._lines import FEW_LINES, Lines, Quantile
from abpce_rbdo._surrogates import Surrogates

_STEP = 1e-4  # of the box, for finite differences
_FAR = 4.0  # a limit state with this much to spare keeps its points


@attrs.frozen(eq=False)
class Margins:
    """Each quantile over its slope. That is exact at one design, and right to first order near it."""

    _surrogates: Surrogates
    _quantiles: list[Quantile]
    hope: float = 0.0  # spreads by which each is raised

    @classmethod
    def at(cls, surrogates: Surrogates, design: Array, before: "Margins | None" = None) -> "Margins":
        pairs = enumerate(zip(surrogates.at(design), surrogates.targets, strict=True))
        far = before(design) > _FAR if before else []
        quantiles = [
            before._quantiles[n] if before and far[n] else Lines(g, target, FEW_LINES).quantile()
            for n, (g, target) in pairs
        ]
        return cls(surrogates, quantiles)

    def _standard(self, designs: Array) -> list[Array]:
        """For each limit state, its points at one design after the other."""
        space, points = self._surrogates.setup.space, [q.points for q in self._quantiles]
        x = np.vstack([space.inputs_at(design).to_physical(np.vstack(points)) for design in designs])
        u = self._surrogates.standard(x).reshape(len(designs), -1, self._surrogates.near.inputs.dimension)
        parts = np.split(u, np.cumsum([*map(len, points)])[:-1], axis=1)
        return [part.reshape(-1, u.shape[2]) for part in parts]

    def _of_designs(self, designs: Array) -> Array:
        rows = zip(self._surrogates.ensembles, self._standard(designs), self._quantiles, strict=True)
        best = np.array([g.predict(u).reshape(len(designs), -1) @ q.weights / q.slope for g, u, q in rows])
        return best + self.hope * self._spreads(designs) if self.hope else best

    def _spreads(self, designs: Array) -> Array:
        rows = zip(self._surrogates.ensembles, self._standard(designs), self._quantiles, strict=True)
        draws = (q.weights @ g.replicates(u).reshape(len(designs), len(q.weights), -1) / q.slope for g, u, q in rows)
        return np.array([each.std(axis=1) for each in draws])

    def __call__(self, design: Array) -> Array:
        return self._of_designs(design[None])[:, 0]

    def gradients(self, design: Array) -> Array:
        """Shape (C, design variables)."""
        low, high = self._surrogates.near.box
        steps = _STEP * (high - low) * np.where(design > 0.5, -1, 1)
        values = self._of_designs(np.vstack([design, design + np.diag(steps)]))
        return np.asarray((values[:, 1:] - values[:, :1]) / steps)

    def spreads(self, design: Array) -> Array:
        """The standard deviation of each margin over the replicates."""
        return self._spreads(design[None])[:, 0]

    def likeliest(self, design: Array, column: int) -> Array:
        """The physical point that weighs most in a limit state's quantile, shape (1, M)."""
        quantile, inputs = self._quantiles[column], self._surrogates.setup.space.inputs_at(design)
        return inputs.to_physical(quantile.points[[quantile.weights.argmax()]])
