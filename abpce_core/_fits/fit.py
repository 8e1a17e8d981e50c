"""The fit of one output, and the adapter that makes one from whatever a surrogate returns."""

import abc
from collections.abc import Callable, Sequence
from typing import Any, Protocol

import attrs
import numpy as np

from abpce_core._draws import Pool
from abpce_core._errors import PluginError
from abpce_core._fits.noise import Noise
from abpce_core._fits.tally import Tally, tally_within_bounds
from abpce_core._support import Array

Members = Callable[[Array], list[tuple[tuple[int, ...], str]]]


class Ensemble(Protocol):
    """The least that a surrogate returns. Points are standard normal, shape (n, dimension).

    It may also have any member of `Fit`.
    """

    def predict(self, u: Array) -> Array:
        """The best prediction, shape (n,)."""

    def replicates(self, u: Array) -> Array:
        """Every replicate's prediction, shape (n, B)."""


@attrs.frozen(eq=False, kw_only=True)
class Fit(abc.ABC):
    """A fitted surrogate of one output, as all components see it.

    Only `predict` and `replicates` must be written. The other methods have defaults that hold for
    any fit, and may be replaced by faster ones.

    Attributes
    ----------
    remark : str
        What was recognised in the runs, for the user.
    suspects : array (S, D)
        Unit directions in which the fit suspects a failure mode that no run has shown.
    interpreted : bool
        Whether the runs were read as more than plain numbers: as signs, or on another scale.
    members : function, optional
        If g is the outcome of several checks: for each point, those that decide it, by their
        numbers and in words.
    checks : function, optional
        With `members`: the best value of each of those checks, shape (n, G).
    learned : array (D, d), optional
        Orthonormal directions outside of which g is known exactly. By default there are none such.
    noise : Noise, optional
        If the told values have an error. The fit is then that of the smooth model beneath. Given
        one more column, the normal score of a run's own error, it gives g as it would be told.
    repeats : array (R, D)
        Points close to runs, which would tell noise from a shape that the fit has yet to learn.
    responses : function, optional
        For points, the responses that a question observes, by name: shape (..., n, 1), or with
        a true second argument (..., n, 1 + B), the replicates after the best prediction.
    """

    remark: str = ""
    suspects: Array | tuple[()] = ()
    interpreted: bool = False
    members: Members | None = None
    checks: Callable[[Array], Array] | None = None
    learned: Array | None = None
    noise: Noise | None = None
    repeats: Array | tuple[()] = ()
    responses: Callable[[Array, bool], dict[str, Array]] | None = None

    @staticmethod
    def of(ensemble: Ensemble, label: str = "surrogate") -> "Fit":
        """Any ensemble as a fit. `label` names its maker in errors."""
        return ensemble if isinstance(ensemble, Fit) else _Adapter.around(ensemble, label)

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
        return np.asarray(self.replicates(u).min(axis=1))

    def sketch(self, u: Array) -> Array:
        """The prediction and then the replicates, shape (n, 1 + B). Of those, only signs hold."""
        best, radius = self.screen(u)
        doubtful = np.abs(best) <= radius
        doubtful[0] = True  # which tells how many replicates there are
        replicates = self.replicates(u[doubtful])
        values = np.tile(best[:, None], 1 + replicates.shape[1])
        values[doubtful, 1:] = replicates
        return values

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        """Classify a whole pool by every replicate."""

        def bounds(u: Array) -> tuple[Array, Array, Array]:
            best, radius = self.screen(u)
            checked(best, (len(u),), f"{type(self).__name__}: screen()")
            return best, best - radius, best + radius

        n_replicates = self.replicates(np.zeros((1, len(pool.columns)))).shape[1]
        return tally_within_bounds(pool, weights, bounds, self.replicates, n_replicates)

    def as_seen(self, u: Array, y: Array) -> Array:
        """Told values, with infinity where only the sign can be set beside a forecast."""
        return y

    def least_of(self, fits: Sequence["Fit"], scales: Array) -> "Fit | None":
        """The least of these fits over their scales, if this one knows a faster way to it."""
        return None

    def recognised(self, **changed: object) -> dict[str, Any]:
        """The attributes above, for a wrapper to take over."""
        return {field.name: getattr(self, field.name) for field in attrs.fields(Fit)} | changed

    def unsnapped(self) -> Ensemble:
        """The fit as it runs between the values that discrete inputs can take."""
        return self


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

    @classmethod
    def around(cls, ensemble: Any, label: str) -> Fit:
        if not (hasattr(ensemble, "predict") and hasattr(ensemble, "replicates")):
            raise PluginError(
                f"{label}: fit() must give an object with predict() and replicates()."
            )
        return cls(
            ensemble,
            label,
            remark=getattr(ensemble, "remark", ""),
            suspects=getattr(ensemble, "suspects", ()),
            interpreted=getattr(ensemble, "interpreted", hasattr(ensemble, "as_seen")) is True,
        )

    def _its_own(self, method: str, *arguments: object) -> Any:
        own = getattr(self._ensemble, method, None)
        return own(*arguments) if own else getattr(Fit, method)(self, *arguments)

    def predict(self, u: Array) -> Array:
        return checked(self._ensemble.predict(u), (len(u),), f"{self._label}: predict()")

    def replicates(self, u: Array) -> Array:
        values = np.asarray(self._ensemble.replicates(u))
        if values.ndim != 2:
            raise PluginError(
                f"{self._label}: replicates() of {len(u)} point must have shape ({len(u)}, B), "
                f"but has {values.shape}."
            )
        return checked(values, (len(u), values.shape[1]), f"{self._label}: replicates()")

    def screen(self, u: Array) -> tuple[Array, Array]:
        best, radius = self._its_own("screen", u)
        return checked(best, (len(u),), f"{self._label}: screen()"), radius

    def lowest(self, u: Array) -> Array:
        return np.asarray(self._its_own("lowest", u))

    def sketch(self, u: Array) -> Array:
        return np.asarray(self._its_own("sketch", u))

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        tally: Tally = self._its_own("tally", pool, weights)
        return tally

    def as_seen(self, u: Array, y: Array) -> Array:
        return np.asarray(self._its_own("as_seen", u, y))
