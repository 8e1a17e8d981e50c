"""Islands that may lie between the runs: of failure among safe ones, or of safety among failures.

The fit is chosen for how it does at the limit state, and may smooth a dip away. Once a forecast
has shown that it is poor, a plain Gaussian process through all values says how much
probability may still have the other sign, and where. That works only while runs can fill the space.
"""

import numpy as np
from scipy import special

from abpce_core import Array, Inputs, Normal, TrainingData, nearest_distance
from abpce_methods._arrays import norms
from abpce_methods._censoring.quick_fits import fewest_values
from abpce_methods._fits.fit import Fit
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.regions import Regions, points_of
from abpce_methods._probing.surprises import NEGLIGIBLE, SURE
from abpce_methods._slope import gradients_of
from abpce_methods._stopping import WIDEST
from abpce_methods._surrogates.kriging.surrogates import Kriging

_MOST_INPUTS, _MOST_RUNS = 4, 400  # beyond these, the gaps are too many or the fit too slow
_POOR = 0.25  # a forecast's miss, as a share of g there or at the median
_GOOD, _IN_A_ROW = 0.05, 12  # among islands, a fit never forecasts so many probes so well
_POINTS, _BEYOND_THE_BOX = 4000, 1.0  # an island further out holds no share of Pf
_APART = 0.25  # standard deviations; a crowd at the limit state would make all of g look as smooth
_GAP = 0.6  # standard deviations from all runs, from which a place is unvisited
_CANDIDATES = 1000  # of the points, among which the probes are chosen
_CAUTION = 2.0  # times the spread: one smoothness is assumed for all of g, and a dip is rougher
_SHORE = 0.3  # standard deviations from the known limit state, which the search itself covers
_PROBES_FOR_EACH_INPUT = 30  # after these, they go on only while the answer may be far off


class Islands:
    """Points whose sign the fit may have wrong, though they lie clear of its limit state.

    `added` is the probability that fails where it predicts safety, over Pf, and `removed` the
    converse. None are suspected while forecasts come true, or where runs cannot fill the space.
    """

    def __init__(self, coverage: Coverage) -> None:
        self._told, self._u, self.added, self.removed = coverage.told, coverage.told[:0], 0.0, 0.0
        self._shares = self._spare = np.empty(0)
        state = coverage.limit_state
        is_too_large = state.dimension > _MOST_INPUTS or len(coverage.told) > _MOST_RUNS
        is_steep = any(fit.is_rescaled for fit in state.fits) or (coverage.values == -np.inf).any()
        has_steps = state.lattice or is_steep  # Kriging would ring around them
        if is_too_large or has_steps or not _is_in_doubt(coverage):
            return
        rng = np.random.default_rng(len(coverage.told))  # so that a stop and its result agree
        width = max(coverage.box / 2, 1.0)
        u = width * rng.standard_normal((_POINTS, state.dimension))
        u = u[np.abs(u).max(axis=1) < coverage.box + _BEYOND_THE_BOX]
        u = u[np.abs(state.predict(u)) > _SHORE * norms(gradients_of(state.predict, u))]
        if len(u) == 0 or (kriging := _plain_kriging(coverage, rng)) is None:
            return
        is_safe = state.predict(u) > 0
        margins = kriging.predict(u) / (_CAUTION * kriging.replicates(u).std(axis=1) + 1e-300)
        margins = np.where(is_safe, margins, -margins)
        squares = (u**2).sum(axis=1)
        volumes = np.exp(squares / (2 * width**2)) * width**state.dimension / _POINTS
        shares = special.ndtr(-margins) * np.exp(-squares / 2) * volumes / coverage.pf
        # Spare probes go to the gaps, by heavy tails, or they would line the known limit state.
        spare = special.stdtr(1, -margins) * np.exp(-np.maximum(squares, coverage.beta**2) / 2)
        self._spare = spare * volumes * is_safe * (nearest_distance(u, coverage.told) > _GAP)
        self._u, self._shares = u, shares
        self.added, self.removed = float(shares @ is_safe), float(shares @ ~is_safe)

    @property
    def are_suspected(self) -> bool:
        return len(self._u) > 0

    def want_runs(self, made: int) -> bool:
        """Only the mean share is known, so its law is taken to be exponential."""
        bound = -np.log1p(-SURE) * (self.added + self.removed)
        is_late = made >= _PROBES_FOR_EACH_INPUT * self._u.shape[1]
        return bool(bound > (WIDEST / 2 if is_late else NEGLIGIBLE))

    def probes(self, pending: Array, count: int, made: int = 0) -> Array:
        from scipy.spatial.distance import cdist

        odds, radius = (self._shares, _APART) if self.want_runs(made) else (self._spare, _GAP)
        islands = Regions(odds / (odds.sum() or 1), lambda u: cdist(u, self._u) < radius)
        candidates = self._u[np.argsort(-odds)[:_CANDIDATES]]
        known = np.vstack([self._told, pending])
        return points_of(islands.unmet_by(pending).probes(candidates, known), count, known.shape[1])


def _is_in_doubt(coverage: Coverage) -> bool:
    """From a poor forecast on, unless the latest probes have borne the fit out."""
    is_borne_out = (coverage.probe_errors[-_IN_A_ROW:] < _GOOD).sum() == _IN_A_ROW
    return bool((coverage.errors >= _POOR).any() and not is_borne_out)


def _thinned(u: Array, distance: float, most: int) -> list[int]:
    """The rows, in order, that lie further than this from all that were taken before."""
    rows, taken = np.arange(len(u)), list[int]()
    while len(rows) and len(taken) < most:
        taken.append(rows[0])
        rows = rows[nearest_distance(u[rows], u[rows[:1]]) > distance]
    return taken


def _plain_kriging(coverage: Coverage, rng: np.random.Generator) -> Fit | None:
    """Of runs that lie close together, it is given only the lowest. None if they are too few."""
    rows = np.argsort(coverage.values)
    rows = rows[np.isfinite(coverage.values[rows])]
    rows = rows[_thinned(coverage.told[rows], _APART, _MOST_RUNS)]
    u, g = coverage.told[rows], coverage.values[rows]
    if len(g) < fewest_values(u.shape[1]):
        return None
    scores = Inputs({f"u{n}": Normal(0, 1) for n in range(u.shape[1])})
    noisy = any(fit.noise for fit in coverage.limit_state.fits)
    return Kriging().fit(TrainingData(scores, u, g, noisy=noisy), rng)
