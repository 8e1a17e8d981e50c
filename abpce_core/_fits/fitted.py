"""A fitted surrogate as users see it."""

from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import ArrayLike

from abpce_core._fits.limit_state import LimitState
from abpce_core._inputs import Inputs
from abpce_core._support import Array


@attrs.frozen(eq=False)
class FittedSurrogate:
    """A study's surrogate in physical units. It does not change when more runs are told."""

    _inputs: Inputs
    _limit_state: LimitState
    _system: bool

    def predict(self, x: ArrayLike) -> Array:
        """The best prediction at the points `x` (K, M): shape (K,), or (K, C) for a system."""
        return self._by_output(LimitState.predict, x)

    def replicates(self, x: ArrayLike) -> Array:
        """Every replicate's prediction: shape (K, B), or (K, C, B) for a system."""
        return self._by_output(LimitState.replicates, x)

    def combine(self, values: Array) -> Array:
        """For each row of outputs, a value that has the sign of the system's state."""
        state = self._limit_state  # which divides by its scales
        return state.combine([*(values.reshape(len(values), -1) * state.scales).T])

    def _by_output(self, evaluate: Callable[[LimitState, Array], Array], x: ArrayLike) -> Array:
        u, state = np.atleast_2d(self._inputs.to_standard(x)), self._limit_state
        values = [evaluate(state.component(column), u) for column in range(len(state.fits))]
        return np.stack(values, axis=1) if self._system else values[0]
