"""What the told runs say about a mode that the fit does not have."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from abpce_core import Array, Run, nearest_distance
from abpce_core.search import points_of, values_of
from abpce_methods._arrays import norms, unit_rows
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._probing.misses import Forecasts
from abpce_methods._slope import gradients_of
from abpce_methods.unseen import detection

# A probe puts every input this far beyond beta, so none lies much further out than at a design
# point. With exactly beta, a mode that hangs on one input would be touched and not crossed.
_BEYOND_BETA = 0.3
_NEIGHBOURS = 5  # failing runs to which a probe may be joined
_ON_THE_WAY = np.array([0.0, 0.3, 0.6])  # shares of the way to each
_NEAREST_MODE = 1.0  # in beta: where failure is common, an unseen mode still lies somewhere out
_FURTHEST_MODE = 8.3  # that of the smallest Pf which the estimators see
_RUNAWAY = 2.5  # slope at the limit over the mean slope up to it: a response that grew tenfold
_DEPTH = 4.0  # over beta: beyond half of it lies a tenth of the probability of a plane mode
SAME_PLACE = 0.1  # room for the repetitions of a failed run, and for rounding


class Coverage:
    """Which runs vouch for the fit, and which hint at a mode that it lacks.

    Attributes
    ----------
    beta : float
        The distance of the modes that are looked for: as likely as the known ones.
    box : float
        The largest score of any input of a probe.
    learned : array (D, d)
        Orthonormal directions in which a mode can hide. A formula hides none.
    told : array (N, D)
        All runs.
    values : array (N,)
        Their g: infinite where only its sign counts, and NaN if the run failed.
    looked : array (L, D)
        The runs in which another mode would have shown: all that gave a value or were safe.
    tests : array (T, D)
        The safe probes, and those runs that had a forecast since the last that was far from its
        own. Only these vouch for the fit, since it was adjusted to all others.
    safe : array (S, D)
        Those that no mode can hold.
    surprises : array (F, D)
        Probes that failed where safety was forecast, oldest first. Those in a failure region
        that the search has since reached are left out. If none has failed, the first that all
        but did.
    probes_since : list of int
        How many probes were run after each of those.
    probes_passed : int
        The probes among the tests. The runs of a table count as such.
    probes_missed : int
        The probes that were safe, but far from their forecasts.
    errors, probe_errors : array
        Those of all forecasts and of the probes', oldest first, by `Forecasts.relative_error`.
    """

    def __init__(self, limit_state: LimitState, pf: float, runs: Sequence[Run]) -> None:
        self.limit_state, self.pf = limit_state, pf
        self.beta = float(np.clip(-special.ndtri(pf), _NEAREST_MODE, _FURTHEST_MODE))
        self.box = self.beta + _BEYOND_BETA
        learned = limit_state.fits[0].learned
        self.learned = np.eye(limit_state.dimension) if learned is None else learned

        forecasts, seen = Forecasts(limit_state), limit_state.as_seen(runs)
        self.told = u = points_of(runs, limit_state.dimension)
        g, self.values = _values(limit_state, runs), _values(limit_state, seen)
        self.looked = u[self.values > -np.inf]
        is_probe = np.array([run.probe for run in runs], dtype=bool)

        rows = [
            row
            for row in np.flatnonzero(is_probe & ~(g > 0)).tolist()
            if forecasts.was_safe(runs[row]) and (g[row] <= 0 or _fails_for_good(u[row], u, g))
        ]
        rows = rows or [row for row, run in enumerate(seen) if forecasts.all_but_failed(run)][:1]
        self.safe = u[(g > 0) & ~np.isin(range(len(runs)), rows)]
        # Such a probe met no new mode, but it shows that the fit had a known one wrong.
        of_known = [row for row in rows if _adjoins(limit_state, u[row], u[~is_probe & (g <= 0)])]
        rows = [row for row in rows if row not in of_known]
        self.surprises, self.probes_since = u[rows], [is_probe[row + 1 :].sum() for row in rows]

        radius = norms(u[~is_probe]).max(initial=0.0)
        misses = [row for row, run in enumerate(seen) if forecasts.missed(run, radius)]
        misses += of_known
        has_a_forecast = np.array([bool(run.predicted) for run in runs], dtype=bool)
        came_true = (self.values > -np.inf) & has_a_forecast
        came_true[: max(misses, default=-1) + 1] = False
        self.tests = u[came_true | (is_probe & (g > 0))]
        self.probes_passed = int(came_true[[run.probe or not run.key for run in runs]].sum())
        self.probes_missed = int(is_probe[misses].sum())
        errors = np.array([*map(forecasts.relative_error, seen)])
        is_judged = ~np.isnan(errors)
        self.errors, self.probe_errors = errors[is_judged], errors[is_judged & is_probe]

    def snapped(self, u: Array) -> Array:
        """With each discrete input at one of its values."""
        return self.limit_state.lattice.snap(u) if self.limit_state.lattice else u

    def detection(self, runs: Array) -> float:
        """The chance that these runs meet a mode as likely as the known ones."""
        return detection(self.as_reached(runs) @ self.learned, float(special.ndtr(-self.beta)))

    def as_reached(self, runs: Array) -> Array:
        """A run at the last value of a discrete input stands for all scores beyond that."""
        if self.limit_state.lattice is None:
            return runs
        for side in (-1, 1):
            corner = np.full((1, runs.shape[1]), side * self.box)
            runs = np.where(np.abs(runs - self.snapped(corner)) < 1e-9, corner, runs)
        return runs

    def untested_failure(self, on_the_limit: Array, pending: Array) -> Array:
        """A point that the fit calls a failure on no evidence: the median, or a deep one.

        Where g runs away towards the limit, a resonance looks just as a limit load does.
        """
        state, known = self.limit_state, np.vstack([self.told, pending])
        median = np.zeros((1, state.dimension))
        if (margin := state.predict(median)[0]) <= 0:
            return new_places(median, known)
        if len(on_the_limit) == 0:
            return pending[:0]
        nearest = on_the_limit[[norms(on_the_limit).argmin()]]
        slope = gradients_of(state.smooth().predict, nearest)
        if norms(slope)[0] * norms(nearest)[0] < _RUNAWAY * margin:
            return pending[:0]
        deep = self.snapped(nearest - _DEPTH / self.beta * unit_rows(slope))
        depth = state.predict(deep)[0]
        is_untested = depth < 0 and not (state.predict(known) < depth / 2).any()
        return new_places(deep, known) if is_untested else pending[:0]


def new_places(u: Array, known: Array) -> Array:
    """Those of the points that lie apart from all the `known` ones."""
    return u[nearest_distance(u, known) > SAME_PLACE]


def _values(limit_state: LimitState, runs: Sequence[Run]) -> Array:
    """The system's g at each run, and NaN if the run failed."""
    y = values_of(runs, len(limit_state.fits))
    return np.where(np.isnan(y).any(axis=1), np.nan, limit_state.combine(y.T))


def _adjoins(limit_state: LimitState, point: Array, failing: Array) -> bool:
    """Whether the fit fails all the way from the point to one of these runs."""
    nearest = failing[np.argsort(nearest_distance(failing, point[None]))[:_NEIGHBOURS]]
    ways = point + _ON_THE_WAY[:, None, None] * (nearest - point)
    g = limit_state.predict(ways.reshape(-1, len(point))).reshape(ways.shape[:2])
    return bool((g <= 0).all(axis=0).any())


def _fails_for_good(point: Array, u: Array, g: Array) -> bool:
    """A run without a value may have been a collapse, if its repetition gave none either."""
    here = nearest_distance(u, point[None]) < SAME_PLACE
    return bool(here.sum() > 1 and np.isnan(g[here]).all())
