"""The fit of one output, and the adapter that makes one from whatever a surrogate returns."""

import abc
import functools
from typing import Any, Protocol

import attrs
import numpy as np

from abpce_core._draws import Pool
from abpce_core._errors import PluginError
from abpce_core._fits.tally import Tally, tally_within_bounds
from abpce_core._support import Array


class Ensemble(Protocol):
    """The least that a surrogate returns. Points are standard normal, shape (n, dimension).

    It may also have the `screen` and the `tally` of a `Fit`.
    """

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""


class Fit(abc.ABC):
    """An ensemble as all other components see it.

    Only `predict` and `replicates` must be written. The other methods have defaults that hold for
    any fit, and may be replaced by faster ones.
    """

    @staticmethod
    def of(ensemble: Ensemble, surrogate: object = None) -> "Fit":
        """Any ensemble as a fit. Errors name the `surrogate` that made it."""
        if isinstance(ensemble, Fit):
            return ensemble
        label = type(surrogate or ensemble).__name__
        if not (hasattr(ensemble, "predict") and hasattr(ensemble, "replicates")):
            raise PluginError(
                f"{label}: fit() must give an object with predict() and replicates()."
            )
        return _Adapter(ensemble, label)

    @abc.abstractmethod
    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""

    @abc.abstractmethod
    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""

    def screen(self, u: Array) -> tuple[Array, Array]:
        """The best prediction, and a distance from it that no replicate exceeds."""
        return self.predict(u), np.full(len(u), np.inf)

    def lowest(self, u: Array) -> Array:
        """About the least of the replicates, shape (n,)."""
        return self.replicates(u).min(axis=1)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        """Classify a whole pool by every replicate."""
        bounds = functools.partial(bounds_of, self)
        n_replicates = self.replicates(np.zeros((1, len(pool.columns)))).shape[1]
        return tally_within_bounds(pool, weights, bounds, self.replicates, n_replicates)


def bounds_of(fit: Fit, u: Array) -> tuple[Array, Array, Array]:
    """The best prediction, and values below and above all replicates."""
    best, radius = fit.screen(u)
    checked(best, (len(u),), f"{type(fit).__name__}: screen()")
    return best, best - radius, best + radius


def checked(values: Any, shape: tuple[int, ...], source: str) -> Array:
    numbers = np.asarray(values, dtype=np.float64)
    if numbers.shape != shape:
        raise PluginError(f"{source} gave shape {numbers.shape}, not {shape}.")
    if np.isnan(numbers).any():  # NaN <= 0 is false, so it would be counted as safe
        raise PluginError(f"{source} gave NaN.")
    return numbers


@attrs.frozen(eq=False)
class _Adapter(Fit):
    """The one place that asks an ensemble what it can do. It checks what comes back."""

    _ensemble: Any
    _label: str

    def predict(self, u: Array) -> Array:
        return checked(self._ensemble.predict(u), (len(u),), f"{self._label}: predict()")

    def replicates(self, u: Array) -> Array:
        values = np.asarray(self._ensemble.replicates(u))
        shape = len(u), values.shape[-1] if values.ndim == 2 else -1
        return checked(values, shape, f"{self._label}: replicates()")

    def screen(self, u: Array) -> tuple[Array, Array]:
        best, radius = getattr(self._ensemble, "screen", super().screen)(u)
        return checked(best, (len(u),), f"{self._label}: screen()"), radius

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        return getattr(self._ensemble, "tally", super().tally)(pool, weights)
