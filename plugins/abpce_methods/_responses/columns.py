"""A series system with many outputs, whose columns are the responses."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Surrogate, TrainingData
from abpce_methods._blocks import blocks
from abpce_methods._fits.fit import Fit
from abpce_methods._responses.composed import LOWEST, Composed, Layout
from abpce_methods._responses.criterion import Criterion
from abpce_methods._responses.learned import leaves_the_form_open
from abpce_methods._surrogates.kriging.joint import JointKriging


def fit_columns(
    surrogate: Surrogate, datasets: Sequence[TrainingData], rng: np.random.Generator
) -> list[Fit] | None:
    values = np.column_stack([data.y for data in datasets])
    if not leaves_the_form_open(surrogate):
        return None
    learned = JointKriging.conditioned(datasets[0], values, surrogate.replicates, rng)
    return [_Column(learned, column) for column in range(len(datasets))]


@attrs.frozen(eq=False)
class _Column(Fit):
    _all: JointKriging
    _column: int
    _own: JointKriging = attrs.field(init=False)

    @_own.default
    def _alone(self) -> JointKriging:
        return self._all.part(np.array([self._column]))

    def predict(self, u: Array) -> Array:
        return np.concatenate([self._own.at(part).best[0] for part in blocks(u)])

    def replicates(self, u: Array) -> Array:
        return np.concatenate([self._own.at(part).replicates(None)[0] for part in blocks(u)])

    def screen(self, u: Array) -> tuple[Array, Array]:
        local = self._own.at(u)
        best, ends = local.best[0], local.ends()
        return best, np.maximum(best - ends[0][0], ends[1][0] - best)

    def lowest(self, u: Array) -> Array:
        best, radius = self.screen(u)
        return best - LOWEST * radius

    def least_of(self, fits: Sequence[Fit], scales: Array) -> Fit | None:
        own = [fit._column for fit in fits if isinstance(fit, _Column) and fit._all is self._all]
        if own != list(range(self._all.size)):
            return None
        criterion = Criterion(lambda arguments: arguments["g"], [], len(fits))
        whole = Composed(
            self._all.scaled(1 / scales),
            Layout({"g": slice(0, len(fits))}, len(fits)),
            criterion,
            lambda u: u,
            lambda u: {},
            functools.partial(np.min, axis=0),
            is_series=True,
        )
        return attrs.evolve(whole, members=functools.partial(_governing, whole))


def _governing(whole: Composed, u: Array) -> list[tuple[tuple[int, ...], str]]:
    least = np.concatenate([whole.of_each_check(part).argmin(axis=1) for part in blocks(u)])
    return [((column,), f"output {column + 1}") for column in least.tolist()]
