"""Fitted surrogates: the contract, and the checked view of them that other components get."""

from collections.abc import Iterable, Sequence
from typing import Protocol

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core._errors import PluginError
from abpce_core._inputs import Lattice
from abpce_core._plugins.draws import Pool
from abpce_core._plugins.system import System
from abpce_core._runs import Run, points_of, values_of
from abpce_core._support import Array

_TILE = 4096


class Ensemble(Protocol):
    """A fitted surrogate of one output. Points are standard normal, shape (n, dimension).

    Two optional methods make counting faster and must not change it:
    ``screen(u)`` returns the best prediction and a distance from it that no replicate exceeds;
    ``tally(pool, weights)`` returns the `Tally` of a whole pool.

    An interpreter's ensemble may have ``as_seen(u, y)``, which returns `y` with infinity for
    each value of which only the sign can be compared with a forecast, and a `remark` for the user.
    """

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""


@attrs.frozen(eq=False)
class Tally:
    """One pass over a pool of n points."""

    best: Array  # (n,) the best prediction
    votes: NDArray[np.int16]  # (n,) how many replicates fail
    replicate_mass: Array  # (B,) the summed weights (or the count) of each replicate's failures


@attrs.frozen(eq=False)
class LimitState:
    """The surrogate of the whole system: one ensemble for each output column, combined."""

    ensembles: tuple[Ensemble, ...]
    dimension: int
    scales: Array = attrs.field()  # columns in different units are compared in these
    parallel: bool = False
    label: str = "surrogate"
    lattice: Lattice | None = None  # if inputs have atoms
    _system: System = attrs.field(kw_only=True)
    n_replicates: int = attrs.field(init=False)

    @scales.default
    def _unscaled(self) -> Array:
        return np.ones(len(self.ensembles))

    @_system.default
    def _series_or_parallel(self) -> System:
        return System(k=None if self.parallel else 1)

    @n_replicates.default
    def _count_replicates(self) -> int:
        shape = np.shape(self.ensembles[0].replicates(np.zeros((1, self.dimension))))
        if len(shape) != 2 or shape[0] != 1 or not 2 <= shape[1] < 2**15:
            raise PluginError(
                f"{self.label}: replicates() of 1 point must have shape (1, B) with B from 2 to "
                f"32767, but has {shape}."
            )
        return int(shape[1])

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
        ensembles = (
            tuple(getattr(e, "smooth", e) for e in self.ensembles)
            if self.lattice
            else self.ensembles
        )
        return attrs.evolve(self, ensembles=ensembles, lattice=None)

    def as_seen(self, runs: Sequence[Run]) -> tuple[Run, ...]:
        """The runs with one value for each output, infinite where only its sign counts."""
        valued = [run for run in runs if not run.failed]
        u, y = points_of(valued, self.dimension), values_of(valued, len(self.ensembles))
        for column, ensemble in enumerate(self.ensembles):
            if valued and hasattr(ensemble, "as_seen"):
                y[:, column] = ensemble.as_seen(u, y[:, column])
        seen = {run.id: tuple(row) for run, row in zip(valued, y.tolist(), strict=True)}
        return tuple(
            run if seen.get(run.id, run.y) == run.y else attrs.evolve(run, y=seen[run.id])
            for run in runs
        )

    def modes(self, u: Array) -> list[tuple[int, ...]]:
        """For each point, the outputs of the cut set that is furthest into failure."""
        pairs = zip(self.ensembles, self.scales, strict=True)
        return self._system.modes([ensemble.predict(u) / scale for ensemble, scale in pairs])

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""
        shape = (len(u),)
        return self.combine(self._checked(e.predict(u), shape, "predict") for e in self.ensembles)

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""
        shape = (len(u), self.n_replicates)
        return self.combine(
            self._checked(e.replicates(u), shape, "replicates") for e in self.ensembles
        )

    def tally(self, pool: Pool, weights: Array | None = None) -> Tally:
        """Classify a pool by every replicate, never holding a pool-by-B matrix."""
        own_pass = getattr(self.ensembles[0], "tally", None)
        if own_pass is not None and len(self.ensembles) == 1 and self.scales[0] == 1:
            tally: Tally = own_pass(pool, weights)
            self._checked(tally.replicate_mass, (self.n_replicates,), "tally")
            return tally
        weights = np.ones(len(pool)) if weights is None else weights
        best, votes = np.empty(len(pool)), np.empty(len(pool), dtype=np.int16)
        mass = np.zeros(self.n_replicates)
        for start in range(0, len(pool), _TILE):
            tile = slice(start, start + _TILE)
            u = pool.points(tile)
            best[tile], lowest, highest = self._screen(u)
            votes[tile] = np.where(highest <= 0, self.n_replicates, 0)
            mass += weights[tile][highest <= 0].sum()
            open_rows = np.flatnonzero((lowest <= 0) & (highest > 0))
            if len(open_rows):
                fails = self.replicates(u[open_rows]) <= 0
                votes[start + open_rows] = fails.sum(axis=1)
                mass += weights[start + open_rows] @ fails
        return Tally(best, votes, mass)

    def _screen(self, u: Array) -> tuple[Array, Array, Array]:
        """The best prediction, and bounds on the replicates."""
        bests, radii = [], []
        for ensemble in self.ensembles:
            screen = getattr(ensemble, "screen", None)
            best, radius = screen(u) if screen else (ensemble.predict(u), np.inf)
            bests.append(self._checked(best, (len(u),), "screen" if screen else "predict"))
            radii.append(radius)
        pairs = list(zip(bests, radii, strict=True))
        lowest, highest = (self.combine(b + side * r for b, r in pairs) for side in (-1, 1))
        return self.combine(bests), lowest, highest

    def _checked(self, values: Array, shape: tuple[int, ...], method: str) -> Array:
        values = np.asarray(values, dtype=np.float64)
        if values.shape != shape:
            raise PluginError(f"{self.label}: {method}() gave shape {values.shape}, not {shape}.")
        if np.isnan(values).any():  # NaN <= 0 is false, so it would be counted as safe
            raise PluginError(f"{self.label}: {method}() gave NaN.")
        return values


def decisive_output(limit_state: LimitState, values: Sequence[float]) -> int:
    """The output that decides the system's state, given one value for each."""
    row = np.array(values)
    return int((row / limit_state.scales == limit_state.combine([*row])).argmax())
