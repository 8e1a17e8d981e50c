"""A series system with many outputs, whose columns are the responses."""

from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Surrogate, System, TrainingData
from abpce_methods._arrays import by_blocks
from abpce_methods._fits.fit import Fit
from abpce_methods._responses.composed import LOWEST, Composed, Layout
from abpce_methods._responses.learned import allows_joint_fit
from abpce_methods._responses.vectorised import VectorisedFormula
from abpce_methods._surrogates.kriging.joint import JointKriging


def fit_columns(
    surrogate: Surrogate, datasets: Sequence[TrainingData], rng: np.random.Generator
) -> list[Fit] | None:
    if not allows_joint_fit(surrogate):
        return None
    values = np.column_stack([data.y for data in datasets])
    learned = JointKriging.conditioned(datasets[0], values, surrogate.replicates, rng)
    return [Column(learned, n, learned.part(np.array([n]))) for n in range(len(datasets))]


@attrs.frozen(eq=False)
class Column(Fit):
    _all: JointKriging
    _column: int
    _own: JointKriging  # that column alone

    def predict(self, u: Array) -> Array:
        return by_blocks(lambda block: self._own.at(block).best[0], u)

    def replicates(self, u: Array) -> Array:
        return by_blocks(lambda block: self._own.at(block).replicates(None)[0], u)

    def screen(self, u: Array) -> tuple[Array, Array]:
        local = self._own.at(u)
        best, (low, high) = local.best, local.ends()
        return best[0], np.maximum(best - low, high - best)[0]

    def lowest(self, u: Array) -> Array:
        best, radius = self.screen(u)
        return best - LOWEST * radius

    def least_of(self, fits: Sequence[Fit], scales: Array) -> Fit | None:
        own = [fit._column for fit in fits if isinstance(fit, Column) and fit._all is self._all]
        if own != list(range(self._all.size)):
            return None
        names = [f"output {column + 1}" for column in own]
        vectorised = VectorisedFormula(lambda arguments: arguments["g"], names, len(fits))
        whole = Composed(
            self._all.scaled(1 / scales),
            Layout({"g": slice(0, len(fits))}, len(fits)),
            vectorised,
            lambda u: u,
            lambda u: {},
            System(),
        )
        return attrs.evolve(whole, members=whole.governing)
