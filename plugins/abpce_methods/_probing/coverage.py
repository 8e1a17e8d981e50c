"""The told runs, as evidence about a mode that the fit does not have."""

import math
from collections.abc import Sequence

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, Run, nearest_distance
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._probing.misses import Forecasts
from abpce_methods.unseen import detection

# A probe puts every input this far beyond beta, so none lies much further out than at a design
# point. With exactly beta, a mode that hangs on one input would be touched and not crossed.
_BEYOND_BETA = 0.3
_NEIGHBOURS = 5  # failing runs to which a probe may be joined
_ON_THE_WAY = np.array([0.0, 0.3, 0.6])  # shares of the way to each
_NEAREST_MODE = 1.0  # in beta: where failure is common, an unseen mode still lies somewhere out
_FURTHEST_MODE = 8.3  # that of the smallest Pf which the estimators see
SAME_PLACE = 0.1  # room for the repetitions of a failed run, and for rounding


@attrs.frozen(eq=False)
class Coverage:
    """
    Attributes
    ----------
    told : array (N, D)
        All runs.
    values : array (N,)
        Their g: infinite where only its sign counts, and NaN if the run failed.
    looked : array (L, D)
        The runs in which another mode would have shown: all that gave a value or were safe.
    tests : array (T, D)
        The safe probes, and those runs that had a forecast since the last that was far from its
        own. Only these vouch for the fit: it was bent to all others.
    safe : array (S, D)
        Those that no mode can hold.
    surprises : array (F, D)
        Probes that failed where safety was forecast, oldest first. Those in a failure region
        that the search has since reached are left out. If none has failed, the first that all
        but did.
    probes_since : array (F,)
        How many probes were run after each of those.
    probes_passed : int
        The probes among the tests. The runs of a table count as such.
    probes_missed : int
        The probes that were safe, but far from their forecasts.
    worst_probe : float
        The largest error of a probe's forecast beyond any noise, over g there or at the median.
    """

    limit_state: LimitState
    pf: float
    told: Array
    values: Array
    looked: Array
    tests: Array
    safe: Array
    surprises: Array
    probes_since: NDArray[np.int64]
    probes_passed: int
    probes_missed: int
    worst_probe: float

    @classmethod
    def of(cls, limit_state: LimitState, pf: float, runs: Sequence[Run]) -> "Coverage":
        u = np.array([run.u for run in runs]).reshape(-1, limit_state.dimension)
        g = np.array([_value(limit_state, run.y) for run in runs])
        is_probe = np.array([run.probe for run in runs], dtype=np.bool_)
        forecasts, seen = Forecasts.of(limit_state), limit_state.as_seen(runs)

        rows = _surprising(forecasts, runs, u, g)
        rows = rows or [row for row, run in enumerate(seen) if forecasts.all_but_failed(run)][:1]
        is_safe = (g > 0) & ~np.isin(range(len(runs)), rows)
        searched = u[~is_probe & (g <= 0)]
        rows = [row for row in rows if not _adjoins(limit_state, u[row], searched)]

        radius = np.linalg.norm(u[~is_probe], axis=1).max(initial=0.0)
        misses = [row for row, run in enumerate(seen) if forecasts.missed(run, radius)]
        came_true = np.array([bool(run.predicted) for run in runs], dtype=np.bool_) & (g > -np.inf)
        came_true[: max(misses, default=-1) + 1] = False
        of_a_table = np.array([not run.key for run in runs], dtype=np.bool_)
        return cls(
            limit_state,
            pf,
            told=u,
            values=np.array([_value(limit_state, run.y) for run in seen]),
            looked=u[g > -np.inf],
            tests=u[came_true | (is_probe & (g > 0))],
            safe=u[is_safe],
            surprises=u[rows],
            probes_since=np.array([is_probe[row + 1 :].sum() for row in rows], dtype=np.int64),
            probes_passed=int(((is_probe | of_a_table) & came_true).sum()),
            probes_missed=int(is_probe[misses].sum()),
            worst_probe=max((forecasts.relative_error(r) for r in seen if r.probe), default=0.0),
        )

    @property
    def learned(self) -> Array:
        """Orthonormal directions (D, d) in which a mode can hide: a formula hides none."""
        learned = self.limit_state.fits[0].learned
        return np.eye(self.limit_state.dimension) if learned is None else learned

    def detection(self, runs: Array) -> float:
        """The chance that these runs meet a mode as likely as the known ones."""
        return detection(self.as_reached(runs) @ self.learned, float(special.ndtr(-self.beta)))

    def as_reached(self, runs: Array) -> Array:
        """A run at the last value of a discrete input stands for all scores beyond that."""
        if (lattice := self.limit_state.lattice) is None:
            return runs
        for side in (-1, 1):
            corner = np.full((1, runs.shape[1]), side * self.box)
            runs = np.where(np.abs(runs - lattice.snap(corner)) < 1e-9, corner, runs)
        return runs

    def untested_median(self, pending: Array) -> Array:
        """Probes look where the fit is safe. Its claim that the median fails needs a run too."""
        median = np.zeros((1, self.limit_state.dimension))
        is_new = nearest_distance(median, np.vstack([self.told, pending])) > SAME_PLACE
        return median[is_new & (self.limit_state.predict(median) <= 0)]

    @property
    def beta(self) -> float:
        return float(np.clip(-special.ndtri(self.pf), _NEAREST_MODE, _FURTHEST_MODE))

    @property
    def box(self) -> float:
        """The largest score of any input of a probe."""
        return self.beta + _BEYOND_BETA


def _value(limit_state: LimitState, y: Sequence[float]) -> float:
    if any(map(math.isnan, y)):
        return math.nan
    every_output = np.broadcast_to(y, len(limit_state.fits))
    return float(limit_state.combine([*every_output]))


def _surprising(forecasts: Forecasts, runs: Sequence[Run], u: Array, g: Array) -> list[int]:
    """The rows of the probes that failed where safety was forecast."""
    return [
        row
        for row, run in enumerate(runs)
        if run.probe
        and not g[row] > 0
        and forecasts.was_safe(run)
        and (g[row] <= 0 or _fails_for_good(u[row], u, np.isnan(g)))
    ]


def _adjoins(limit_state: LimitState, point: Array, failing: Array) -> bool:
    """Whether the fit fails all the way from the point to one of these runs."""
    nearest = failing[np.argsort(nearest_distance(failing, point[None]))[:_NEIGHBOURS]]
    ways = point + _ON_THE_WAY[:, None, None] * (nearest - point)
    if ways.size == 0:
        return False
    g = limit_state.predict(ways.reshape(-1, len(point))).reshape(len(_ON_THE_WAY), -1)
    return bool((g <= 0).all(axis=0).any())


def _fails_for_good(point: Array, u: Array, failed: NDArray[np.bool_]) -> bool:
    """A run without a value may have been a collapse, if its repetition gave none either."""
    here = nearest_distance(u, point[None]) < SAME_PLACE
    return bool(here.sum() > 1 and failed[here].all())
