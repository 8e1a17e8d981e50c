"""The limit state of a whole system: the fits of its outputs, combined and checked."""

import functools
from collections.abc import Iterable, Sequence
from typing import Self

import attrs
import numpy as np

from abpce_core._draws import Pool
from abpce_core._errors import PluginError
from abpce_core._fits.fit import Ensemble, Fit, bounds_of, checked
from abpce_core._fits.system import System
from abpce_core._fits.tally import Tally, tally_within_bounds
from abpce_core._inputs import Lattice
from abpce_core._support import Array

_MOST_REPLICATES = 2**15 - 1  # votes are counted in 16 bits


def _as_fits(ensembles: Iterable[Ensemble]) -> tuple[Fit, ...]:
    return tuple(map(Fit.of, ensembles))


@attrs.frozen(eq=False)
class LimitState:
    """The surrogate of the whole system: one fit for each output column, combined."""

    fits: tuple[Fit, ...] = attrs.field(converter=_as_fits)
    dimension: int
    scales: Array = attrs.field()  # columns in different units are compared in these
    system: System = attrs.field(factory=System)
    lattice: Lattice | None = None  # if inputs have atoms
    runs: tuple[Array, Array] | None = None  # those that were fitted: u, and y of shape (C, N)

    @scales.default
    def _unscaled(self) -> Array:
        return np.ones(len(self.fits))

    @functools.cached_property
    def n_replicates(self) -> int:
        count = self.fits[0].replicates(np.zeros((1, self.dimension))).shape[-1]
        if not 2 <= count <= _MOST_REPLICATES:
            raise PluginError(f"A fit needs 2 to {_MOST_REPLICATES} replicates, not {count}.")
        return int(count)

    @functools.cached_property
    def whole(self) -> Fit | None:
        """The system as one fit, where there is such."""
        return self.fits[0] if len(self.fits) == 1 and self.scales[0] == 1 else None

    def component(self, column: int) -> Self:
        """One output on its own, in its own units."""
        return type(self)([self.fits[column]], self.dimension, lattice=self.lattice)

    def combine(self, columns: Iterable[Array]) -> Array:
        """The system's value from those of its components."""
        scaled = [values / scale for values, scale in zip(columns, self.scales, strict=True)]
        return self.system.combine(scaled)

    def fails(self, values: Sequence[float]) -> bool:
        """Whether the system fails, given one value for each output."""
        return bool(self.system.combine([*np.array(values)]) <= 0)

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""
        return self._evaluated("predict", u, (len(u),))

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""
        return self._evaluated("replicates", u, (len(u), self.n_replicates))

    def lowest(self, u: Array) -> Array:
        """About the least of the replicates, shape (n,)."""
        return self._evaluated("lowest", u, (len(u),))

    def values(self, u: Array) -> Array:
        """The best prediction and then the replicates, shape (n, 1 + B)."""
        return np.column_stack([self.predict(u), self.replicates(u)])

    def _evaluated(self, method: str, u: Array, shape: tuple[int, ...]) -> Array:
        def by(fit: Fit) -> Array:
            return checked(getattr(fit, method)(u), shape, f"{type(fit).__name__}: {method}()")

        if len(u) == 0:  # at which not every surrogate can predict
            return np.empty(shape)
        return by(self.whole) if self.whole else self.combine(map(by, self.fits))

    def bounds(self, u: Array) -> tuple[Array, Array, Array]:
        """The best prediction, and values below and above all replicates."""
        best, low, high = zip(*(bounds_of(fit, u) for fit in self.fits), strict=True)
        return self.combine(best), self.combine(low), self.combine(high)

    def tally(self, pool: Pool, weights: Array | None = None) -> Tally:
        """Classify a pool by every replicate, never holding a pool-by-B matrix."""
        count = self.n_replicates
        if self.whole is None:
            return tally_within_bounds(pool, weights, self.bounds, self.replicates, count)
        tally = self.whole.tally(pool, weights)
        checked(tally.replicate_mass, (count,), "tally()")
        return tally
