"""A second opinion on the safe side, where an island of failure may lie between the runs.

The fit is chosen for how it does at the limit state, and may smooth a dip away. Once a probe has
shown that it is poor elsewhere, a plain Gaussian process through all values says how much
probability may still fail there, and where. That works only while runs can fill the space.
"""

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Inputs, Normal, TrainingData, nearest_distance
from abpce_methods._analysis.design_points import gradients_of
from abpce_methods._censoring.leave_one_out import fewest_values
from abpce_methods._fits.fit import Fit
from abpce_methods._probing.coverage import SAME_PLACE, Coverage
from abpce_methods._probing.surprises import NEGLIGIBLE
from abpce_methods._surrogates.kriging.surrogates import Kriging

_MOST_INPUTS, _MOST_RUNS = 4, 400  # beyond these, the gaps are too many or the fit too slow
_POOR = 0.25  # a probe's miss, as a share of g there or at the median
_POINTS, _BEYOND_THE_BOX = 4000, 1.0  # an island further out holds no share of Pf
_APART = 0.25  # standard deviations; a crowd at the limit state would make all of g look as smooth
_CAUTION = 2.0  # times the spread: one smoothness is assumed for all of g, and a dip is rougher
_SHORE = 0.3  # standard deviations from the known limit state, which the search itself covers
_PROBES_FOR_EACH_INPUT = 30  # what is still in doubt after these stays in the interval


@attrs.frozen(eq=False)
class Islands:
    """Points that the fit calls safe, and that may fail all the same."""

    _u: Array
    _densities: Array  # of the probability that fails unseen
    share: float  # all of that probability, over Pf

    @classmethod
    def of(cls, seen: Coverage) -> "Islands":
        """None are suspected while the probes come true, or where runs cannot fill the space."""
        state, none = seen.limit_state, cls(seen.told[:0], np.empty(0), 0.0)
        is_too_large = state.dimension > _MOST_INPUTS or len(seen.told) > _MOST_RUNS
        has_steps = bool(state.lattice) or state.is_censored  # Kriging would ring around them
        if is_too_large or has_steps or seen.worst_probe < _POOR:
            return none
        rng = np.random.default_rng(len(seen.told))  # so that a stop and its result agree
        width = max(seen.box / 2, 1.0)
        u = width * rng.standard_normal((_POINTS, state.dimension))
        u = u[np.abs(u).max(axis=1) < seen.box + _BEYOND_THE_BOX]
        slopes = np.linalg.norm(gradients_of(state.predict, u), axis=1)
        u = u[state.predict(u) > _SHORE * slopes]
        if len(u) == 0 or (opinion := _second_opinion(seen, rng)) is None:
            return none
        spreads = _CAUTION * opinion.replicates(u).std(axis=1) + 1e-300
        squares = (u**2).sum(axis=1)
        densities = special.ndtr(-opinion.predict(u) / spreads) * np.exp(-squares / 2)
        as_drawn = np.exp(-squares / (2 * width**2)) / width**state.dimension
        return cls(u, densities, float((densities / as_drawn).sum()) / _POINTS / seen.pf)

    def want_runs(self, made: int) -> bool:
        return self.share > NEGLIGIBLE and made < _PROBES_FOR_EACH_INPUT * self._u.shape[1]

    def likeliest(self, known: Array, count: int) -> Array:
        """Up to so many places for an island, apart from each other and from the `known` points."""
        u, chosen = self._u[np.argsort(-self._densities)], known[:0]
        u = u[nearest_distance(u, known) > SAME_PLACE]
        while len(u) and len(chosen) < count:
            chosen, u = np.vstack([chosen, u[0]]), u[nearest_distance(u, u[:1]) > 2 * _APART]
        return chosen


def _second_opinion(seen: Coverage, rng: np.random.Generator) -> Fit | None:
    """Of runs that lie close together, it is given only the lowest. None if they are too few."""
    u, g, kept = seen.told, seen.values, list[int]()
    for row in np.argsort(g).tolist():
        if np.isfinite(g[row]) and nearest_distance(u[[row]], u[kept])[0] > _APART:
            kept.append(row)
    if len(kept) < fewest_values(u.shape[1]):
        return None
    scores = Inputs({f"u{n}": Normal(0, 1) for n in range(u.shape[1])})
    noisy = any(fit.noise for fit in seen.limit_state.fits)
    return Kriging().fit(TrainingData(scores, u[kept], g[kept], noisy=noisy), rng)
