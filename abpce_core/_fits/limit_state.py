"""The limit state of a whole system: the fits of its outputs, combined and checked."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np

from abpce_core._draws import Pool
from abpce_core._errors import PluginError
from abpce_core._fits.fit import Ensemble, Fit, checked
from abpce_core._fits.noise import mixes_of_errors
from abpce_core._fits.system import System
from abpce_core._fits.tally import Tally, tally_within_bounds
from abpce_core._inputs import Lattice
from abpce_core._runs import Run, points_of, values_of
from abpce_core._support import Array


@attrs.frozen(eq=False)
class LimitState:
    """The surrogate of the whole system: one ensemble for each output column, combined.

    `ensembles` are the objects that were returned, and `fits` the same, each as a `Fit`.
    """

    ensembles: tuple[Ensemble, ...]
    dimension: int
    scales: Array = attrs.field()  # columns in different units are compared in these
    parallel: bool = False
    label: str = "surrogate"
    lattice: Lattice | None = None  # if inputs have atoms
    _system: System = attrs.field(kw_only=True)
    failed_at: Array | None = attrs.field(default=None, kw_only=True)  # runs that had g <= 0
    _runs: tuple[Array, Array] | None = attrs.field(default=None, kw_only=True)  # u, and (C, N) y
    fits: tuple[Fit, ...] = attrs.field(init=False)
    n_replicates: int = attrs.field(init=False)
    _whole: Fit | None = attrs.field(init=False)  # the system as one fit, where there is such

    @scales.default
    def _unscaled(self) -> Array:
        return np.ones(len(self.ensembles))

    @_system.default
    def _series_or_parallel(self) -> System:
        return System(k=None if self.parallel else 1)

    @fits.default
    def _adapted(self) -> tuple[Fit, ...]:
        return tuple(Fit.of(ensemble, self.label) for ensemble in self.ensembles)

    @n_replicates.default
    def _count_replicates(self) -> int:
        shape = np.shape(self.ensembles[0].replicates(np.zeros((1, self.dimension))))
        if len(shape) != 2 or shape[0] != 1 or not 2 <= shape[1] < 2**15:
            raise PluginError(
                f"{self.label}: replicates() of 1 point must have shape (1, B) with B from 2 to "
                f"32767, but has {shape}."
            )
        return int(shape[1])

    @_whole.default
    def _as_one_fit(self) -> Fit | None:
        if len(self.fits) == 1 and self.scales[0] == 1:
            return self.fits[0]
        return self.fits[0].least_of(self.fits, self.scales) if self._system.is_series else None

    @property
    def interpreted(self) -> bool:
        """Whether the runs of any output were read as more than plain numbers."""
        return any(fit.interpreted for fit in self.fits)

    def component(self, column: int) -> "LimitState":
        """One output on its own, in its own units."""
        return LimitState(
            (self.ensembles[column],), self.dimension, label=self.label, lattice=self.lattice
        )

    def combine(self, columns: Iterable[Array]) -> Array:
        """The system's value from those of its components."""
        scaled = [values / scale for values, scale in zip(columns, self.scales, strict=True)]
        return self._system.combine(scaled)

    def fails(self, values: Sequence[float]) -> bool:
        """Whether the system fails, given one value for each output."""
        return bool(self._system.combine([*np.array(values)]) <= 0)

    def smooth(self) -> "LimitState":
        """The fit as it runs between the values that inputs can take, for slopes."""
        if self.lattice is None:
            return self
        ensembles = tuple(fit.unsnapped() for fit in self.fits)
        return attrs.evolve(self, ensembles=ensembles, lattice=None)

    def as_told(self) -> "LimitState":
        """g with its noise. Each noisy output adds a dimension, for a run's own errors."""
        noisy = [column for column, fit in enumerate(self.fits) if fit.noise]
        if not noisy:
            return self
        mixes, dimension = np.eye(len(noisy)), self.dimension + len(noisy)
        if self._runs and len(noisy) > 1:
            u, y = self._runs
            mixes = mixes_of_errors(np.array([y[n] - self.fits[n].predict(u) for n in noisy]))
        own = dict(zip(noisy, mixes, strict=True))
        fits = tuple(
            _WithItsError(fit, self.dimension, own.get(n), responses=fit.responses)
            for n, fit in enumerate(self.fits)
        )
        return attrs.evolve(self, ensembles=fits, dimension=dimension, lattice=None)

    def as_seen(self, runs: Sequence[Run]) -> tuple[Run, ...]:
        """The runs with one value for each output, infinite where only its sign counts."""
        valued = [run for run in runs if not run.failed]
        u, y = points_of(valued, self.dimension), values_of(valued, len(self.ensembles))
        for column, fit in enumerate(self.fits if valued else ()):
            y[:, column] = fit.as_seen(u, y[:, column])
        seen = {run.id: tuple(row) for run, row in zip(valued, y.tolist(), strict=True)}
        return tuple(
            run if seen.get(run.id, run.y) == run.y else attrs.evolve(run, y=seen[run.id])
            for run in runs
        )

    def modes(self, u: Array) -> list[tuple[int, ...]]:
        """For each point, the outputs of the cut set that is furthest into failure."""
        if self._whole and self._whole.members:
            return [mode for mode, _ in self._whole.members(u)]
        pairs = zip(self.fits, self.scales, strict=True)
        return self._system.modes([fit.predict(u) / scale for fit, scale in pairs])

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""
        shape = (len(u),)
        if self._whole:
            return self._checked(self._whole.predict(u), shape, "predict")
        return self.combine(self._checked(e.predict(u), shape, "predict") for e in self.fits)

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""
        shape = (len(u), self.n_replicates)
        if self._whole:
            return self._checked(self._whole.replicates(u), shape, "replicates")
        return self.combine(self._checked(e.replicates(u), shape, "replicates") for e in self.fits)

    def lowest(self, u: Array) -> Array:
        """About the least of the replicates, shape (n,)."""
        if self._whole:
            return self._checked(self._whole.lowest(u), (len(u),), "lowest")
        return self.combine(self._checked(fit.lowest(u), (len(u),), "lowest") for fit in self.fits)

    def tally(self, pool: Pool, weights: Array | None = None) -> Tally:
        """Classify a pool by every replicate, never holding a pool-by-B matrix."""
        if self._whole is None:
            return tally_within_bounds(
                pool, weights, self._bounds, self.replicates, self.n_replicates
            )
        tally = self._whole.tally(pool, weights)
        self._checked(tally.replicate_mass, (self.n_replicates,), "tally")
        return tally

    def _bounds(self, u: Array) -> tuple[Array, Array, Array]:
        """The best prediction, and values below and above all replicates."""
        screens = [fit.screen(u) for fit in self.fits]
        return (
            self.combine(self._checked(best, (len(u),), "screen") for best, _ in screens),
            self.combine(best - radius for best, radius in screens),
            self.combine(best + radius for best, radius in screens),
        )

    def _checked(self, values: Array, shape: tuple[int, ...], method: str) -> Array:
        return checked(values, shape, f"{self.label}: {method}()")


@attrs.frozen(eq=False)
class _WithItsError(Fit):
    """A fit that takes the inputs and, if it has noise, its own mix of the further dimensions."""

    _fit: Fit
    _inputs: int
    _mix: Array | None

    def _own(self, u: Array) -> Array:
        inputs, errors = u[:, : self._inputs], u[:, self._inputs :]
        return np.column_stack([inputs] if self._mix is None else [inputs, errors @ self._mix])

    def predict(self, u: Array) -> Array:
        return self._fit.predict(self._own(u))

    def replicates(self, u: Array) -> Array:
        return self._fit.replicates(self._own(u))

    def screen(self, u: Array) -> tuple[Array, Array]:
        return self._fit.screen(self._own(u))

    def lowest(self, u: Array) -> Array:
        return self._fit.lowest(self._own(u))


def decisive_output(limit_state: LimitState, values: Sequence[float]) -> int:
    """The output that decides the system's state, given one value for each."""
    row = np.array(values)
    return int((row / limit_state.scales == limit_state.combine([*row])).argmax())
