"""An ensemble of inputs that have atoms."""

from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array
from abpce_core.search import Lattice
from abpce_methods._fits.fit import Fit, Wrapper

_DIGITS = 6  # of a score, by which a point is recognised
_TREND = 5  # values of a discrete input that must have been run before a fit may speak for others
_TIE = 1e-7  # of the values' size: a prediction nearer to 0 than this may be 0 itself


def _keys(u: Array) -> list[bytes]:
    return [row.tobytes() for row in np.round(u, _DIGITS) + 0.0]


@attrs.frozen(eq=False)
class OnLattice(Wrapper):
    """Evaluates a fit where the model could be run.

    A few values of a discrete input say little of another, which is in doubt until it is run.
    If all inputs are discrete, each point has a probability of its own. Then one that was run
    keeps its value, and one that is predicted as 0 to rounding stays in doubt until it is.
    """

    _lattice: Lattice
    _dimension: int  # a further column is that of the noise
    _known: dict[bytes, float]
    _size: float
    _seen: dict[int, Array]  # for each discrete input that was run at few values, their scores

    @classmethod
    def around(cls, fit: Fit, lattice: Lattice, u: Array, y: Array) -> "OnLattice":
        size = float(np.abs(fit.predict(u)).max()) or 1.0
        values = np.where(np.isinf(y), np.copysign(size, y), y).tolist()
        known = dict(zip(_keys(u), values, strict=True)) if lattice.is_finite else {}
        levels = {
            c: np.unique(column.round(_DIGITS)) for c, column in lattice.discrete_scores(u).items()
        }
        seen = {column: z for column, z in levels.items() if len(z) < _TREND}
        return cls(fit, lattice, u.shape[1], known, size, seen, **fit.recognised())

    def unsnapped(self) -> Fit:
        return self.inner

    def as_seen(self, u: Array, y: Array) -> Array:
        return self.inner.as_seen(u, y)

    def _snapped(self, u: Array) -> Array:
        return np.hstack([self._lattice.snap(u[:, : self._dimension]), u[:, self._dimension :]])

    def _doubt(self, u: Array) -> Array:
        """How far the replicates are spread out at these snapped points."""
        is_new = np.zeros(len(u), dtype=bool)
        if self._seen:
            scores = self._lattice.discrete_scores(u[:, : self._dimension])
            for column, seen in self._seen.items():
                is_new |= np.abs(scores[column][:, None] - seen).min(axis=1) > 10.0 ** (1 - _DIGITS)
        return self._size * np.where(is_new, 1.0, _TIE if self._known else 0.0)

    def _through(self, evaluate: Callable[[Array], Array], u: Array) -> Array:
        u, back = self._snapped(u), np.arange(len(u))
        if self._known:
            u, back = np.unique(u, axis=0, return_inverse=True)
        values = np.array(evaluate(u))
        if values.ndim == 2:
            values += np.outer(self._doubt(u), np.linspace(-1, 1, values.shape[1]))
        for row, key in enumerate(_keys(u) if self._known else []):
            if key in self._known:
                values[row] = self._known[key]
        return values[back.ravel()]

    def screen(self, u: Array) -> tuple[Array, Array]:
        if self._known:
            return self.predict(u), np.full(len(u), np.inf)
        u = self._snapped(u)
        best, radius = self.inner.screen(u)
        return best, radius + self._doubt(u)
