"""The fit of one output, with what was recognised in its runs."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import attrs
import numpy as np

import abpce_core
from abpce_core import Array, Ensemble, Pool, Tally
from abpce_methods._noise.record import Noise

_TILE = 1024  # points whose replicates stay in the cache

Members = Callable[[Array], list[tuple[tuple[int, ...], str]]]


@attrs.frozen(eq=False, kw_only=True)
class Fit(abpce_core.Fit):
    """The outermost of several wrapped fits holds what was recognised.

    Attributes
    ----------
    remark : str
        What was recognised in the runs, for the user.
    is_censored : bool
        Whether the runs were read as more than plain numbers: as signs, or on another scale.
    is_rescaled : bool
        Whether they were fitted on another scale, being too steep for a plain fit.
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
    composed : Composed, optional
        The fit within that applies a formula to learned responses.
    """

    remark: str = ""
    is_censored: bool = False
    is_rescaled: bool = False
    members: Members | None = None
    checks: Callable[[Array], Array] | None = None
    learned: Array | None = None
    noise: Noise | None = None
    repeats: Array | tuple[()] = ()
    responses: Callable[[Array, bool], dict[str, Array]] | None = None
    composed: Any = None

    @staticmethod
    def of(ensemble: Ensemble, surrogate: object = None) -> "Fit":
        if isinstance(ensemble, Fit):
            return ensemble
        return _Plain(cast(Fit, abpce_core.Fit.of(ensemble, surrogate)))

    def sketch(self, u: Array) -> Array:
        """The prediction and then the replicates, shape (n, 1 + B). Of those, only signs hold."""
        best, radius = self.screen(u)
        doubtful = np.abs(best) <= radius
        doubtful[0] = True  # which tells how many replicates there are
        replicates = self.replicates(u[doubtful])
        values = np.tile(best[:, None], 1 + replicates.shape[1])
        values[doubtful, 1:] = replicates
        return values

    def tally_of_sketches(self, pool: Pool, weights: Array | None) -> Tally:
        """`tally`, for a fit that has a cheap sketch and no cheap screen."""
        weights = np.ones(len(pool)) if weights is None else weights
        best, votes, masses = np.empty(len(pool)), np.empty(len(pool), dtype=np.int16), []
        for start in range(0, len(pool), _TILE):
            tile = slice(start, start + _TILE)
            values = self.sketch(pool.points(tile))
            fails = values <= 0
            best[tile], votes[tile] = values[:, 0], fails[:, 1:].sum(axis=1, dtype=np.int16)
            masses.append(weights[tile] @ fails)
        return Tally(best, votes, np.sum(masses, axis=0)[1:])

    def as_seen(self, u: Array, y: Array) -> Array:
        """Told values, with infinity where only the sign can be set beside a forecast."""
        return y

    def least_of(self, fits: Sequence["Fit"], scales: Array) -> "Fit | None":
        """The least of these fits over their scales, if this one knows a faster way to it."""
        return None

    def recognised(self, **changed: object) -> dict[str, Any]:
        """The attributes above, for a wrapper to take over."""
        return {field.name: getattr(self, field.name) for field in attrs.fields(Fit)} | changed

    def unsnapped(self) -> "Fit":
        """The fit as it runs between the values that discrete inputs can take."""
        return self


@attrs.frozen(eq=False)
class Wrapper(Fit):
    """A fit around another. It passes on no faster method of that one unless it says so."""

    inner: Fit

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        """What the wrapper makes of a method of the inner fit, at the points `u`."""
        return evaluate(u)

    def predict(self, u: Array) -> Array:
        return self._through(self.inner.predict, u)

    def replicates(self, u: Array) -> Array:
        return self._through(self.inner.replicates, u)


class _Plain(Wrapper):
    """A fit in whose runs nothing was recognised. The inner one has only the core's methods."""

    def screen(self, u: Array) -> tuple[Array, Array]:
        return self.inner.screen(u)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        return self.inner.tally(pool, weights)
