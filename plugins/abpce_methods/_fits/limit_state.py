"""The limit state of a system whose outputs may be censored, noisy or discrete."""

import functools
from collections.abc import Sequence
from typing import Self

import attrs
import numpy as np

import abpce_core
from abpce_core import Array, Run, System
from abpce_core.search import points_of, values_of
from abpce_methods._fits.fit import Fit
from abpce_methods._fits.mapped import Mapped
from abpce_methods._noise.record import mixes_of_errors


class LimitState(abpce_core.LimitState):
    fits: tuple[Fit, ...]

    @classmethod
    def of(cls, plain: abpce_core.LimitState) -> "LimitState":
        """Any limit state as one of these."""
        if isinstance(plain, LimitState):
            return plain
        return cls(map(Fit.of, plain.fits), plain.dimension, plain.scales, plain.system)

    @functools.cached_property
    def whole(self) -> Fit | None:
        if len(self.fits) == 1 and self.scales[0] == 1:
            return self.fits[0]
        return self.fits[0].least_of(self.fits, self.scales) if self.system.is_series else None

    @property
    def is_censored(self) -> bool:
        return any(fit.is_censored for fit in self.fits)

    def as_fit(self) -> Fit:
        return self.whole or _Whole(self)

    def smooth(self) -> Self:
        """The fit as it runs between the values that inputs can take, for slopes."""
        if self.lattice is None:
            return self
        return attrs.evolve(self, fits=[fit.unsnapped() for fit in self.fits], lattice=None)

    def as_told(self) -> Self:
        """g with its noise. Each noisy output adds a dimension, for a run's own errors."""
        noisy = [column for column, fit in enumerate(self.fits) if fit.noise]
        if not noisy:
            return self
        mixes, dimension = np.eye(len(noisy)), self.dimension + len(noisy)
        if self.runs and len(noisy) > 1:
            u, y = self.runs
            mixes = mixes_of_errors(np.array([y[n] - self.fits[n].predict(u) for n in noisy]))
        own = dict(zip(noisy, mixes, strict=True))
        fits = [
            Mapped(fit, functools.partial(_with_its_error, self.dimension, own.get(n)))
            for n, fit in enumerate(self.fits)
        ]
        return attrs.evolve(self, fits=fits, dimension=dimension, lattice=None)

    def as_seen(self, runs: Sequence[Run]) -> tuple[Run, ...]:
        """The runs with one value for each output, infinite where only its sign counts."""
        valued = [run for run in runs if not run.failed]
        u, y = points_of(valued, self.dimension), values_of(valued, len(self.fits))
        for column, fit in enumerate(self.fits if valued else ()):
            y[:, column] = fit.as_seen(u, y[:, column])
        seen = {run.id: tuple(row) for run, row in zip(valued, y.tolist(), strict=True)}
        return tuple(
            run if seen.get(run.id, run.y) == run.y else attrs.evolve(run, y=seen[run.id])
            for run in runs
        )

    def decisive_output(self, values: Sequence[float]) -> int:
        """The output that decides the system's state, given one value for each."""
        if len(values) == 1:
            return 0
        row = np.array(values)
        return int((row / self.scales == self.combine([*row])).argmax())

    def modes(self, u: Array) -> list[tuple[int, ...]]:
        """For each point, the outputs of the cut set that is furthest into failure."""
        if self.whole and self.whole.members:
            return [mode for mode, _ in self.whole.members(u)]
        pairs = zip(self.fits, self.scales, strict=True)
        return failure_modes(self.system, [fit.predict(u) / scale for fit, scale in pairs])


def failure_modes(system: System, columns: list[Array]) -> list[tuple[int, ...]]:
    """For each point, the cut set that is furthest into failure."""
    if system.cut_sets:
        return [system.cut_sets[n] for n in np.argmin(system.of_each_set(columns), axis=0)]
    if system.is_series:
        return [(int(output),) for output in np.argmin(columns, axis=0)]
    worst = np.sort(np.argsort(columns, axis=0)[: system.k], axis=0)
    return [tuple(outputs) for outputs in worst.T.tolist()]


@attrs.frozen(eq=False)
class _Whole(Fit):
    """The outputs of a system as one."""

    _state: LimitState

    def predict(self, u: Array) -> Array:
        return self._state.predict(u)

    def replicates(self, u: Array) -> Array:
        return self._state.replicates(u)

    def screen(self, u: Array) -> tuple[Array, Array]:
        best, low, high = self._state.bounds(u)
        return best, np.maximum(best - low, high - best)


def _with_its_error(inputs: int, mix: Array | None, u: Array) -> Array:
    """The inputs and, for a fit that has noise, its own mix of the further dimensions."""
    return np.column_stack([u[:, :inputs]] + ([] if mix is None else [u[:, inputs:] @ mix]))
