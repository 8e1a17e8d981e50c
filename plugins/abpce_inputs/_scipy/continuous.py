"""A continuous scipy distribution as a marginal, with any point masses that it has."""

from typing import Any

import numpy as np
from scipy import special

from abpce_core import Array, Atoms, Marginal
from abpce_core.distributions import from_tails, to_tails
from abpce_inputs._scipy.quiet import quietly
from abpce_inputs._scipy.tails import GIVING_UP, ScipyTail

_CHECKED = np.arange(-8.0, 8.5)  # scores at which a distribution should map there and back
_MEDIAN = len(_CHECKED) // 2
_SCORE_ERROR = 1e-3  # it changes a probability by under 1 %, even at the outermost score
BODY, _GROSS_ERROR = 2.0, 0.1  # so large an error at so small a score is a slip, not rounding
_SOUGHT = np.linspace(-4.5, 4.5, 181)  # a point mass shows as equal values at these scores
_HAIR = 1e-9  # of the width of a distribution


class ScipyMarginal(Marginal):
    def __init__(self, distribution: Any, median: float, name: str) -> None:
        self.distribution, self._name = distribution, name
        self._below, self._above = (ScipyTail(distribution, side, median) for side in (-1, 1))
        self._reach = -np.inf, np.inf
        self.support = self._below.bound, self._above.bound
        # scipy's own families have no point masses.
        if not type(getattr(distribution, "dist", None)).__module__.startswith("scipy."):
            self.atoms = self._jumps(median)

    def __repr__(self) -> str:
        return self._name

    @quietly()
    def from_score(self, z: Array) -> Array:
        x = from_tails(np.clip(z, *self._reach), self._below.quantile, self._above.quantile)
        if self.atoms is None:
            return x
        inside, which = self.atoms.holding(z)
        return np.where(inside, self.atoms.values[which], x)

    @quietly()
    def to_score(self, x: Array) -> Array:
        z, atoms = self._scores(np.ravel(x).astype(float)).reshape(np.shape(x)), self.atoms
        if atoms is not None:
            for value, score in zip(atoms.values, atoms.scores, strict=True):
                z[np.abs(x - value) <= self._hair] = score
        return z

    def _scores(self, x: Array) -> Array:
        return to_tails(self._below.probability(x), self._above.probability(x))

    def _jumps(self, median: float) -> Atoms | None:
        """Values at which the distribution function jumps."""
        width = np.ptp(self.from_score(np.array([-3.0, 3.0]))) or abs(median) or 1
        self._hair = hair = _HAIR * width
        x = self.from_score(_SOUGHT)
        repeated = x[1:][np.diff(x) <= hair]
        values = repeated[np.diff(repeated, prepend=-np.inf) > 100 * hair]
        values = np.round(values, -int(np.ceil(np.log10(hair)))) + 0.0
        cdf = self.distribution.cdf
        near, far = (cdf(values + k * hair) - cdf(values - k * hair) for k in (10, 10_000))
        jumps = values[(near > 0.999 * far) & (near > 0)]
        if len(jumps) == 0:
            return None
        return Atoms(jumps, self._scores(jumps - 10 * hair), self._scores(jumps + 10 * hair))

    def check(self) -> bool:
        """Finds how far out each tail is exact, and says whether the body is sound."""
        x, errors = self._tried_round_trip(_CHECKED)
        reach = []
        for side in (-1, 1):
            z, values, off = (row[_MEDIAN::side] for row in (_CHECKED, x, errors))
            usable = (side * np.diff(values, prepend=values[0]) >= 0) & (off <= _GROSS_ERROR)
            usable &= np.isfinite(2 * values)  # a search that finds nothing ends at the largest
            exact = usable & (off <= _SCORE_ERROR)
            if not exact.all():
                self.inexact_mass += float(special.ndtr(-abs(z[max(exact.argmin() - 1, 0)])))
            # Beyond the last value that makes sense, the model is given that one.
            last = z[-1] if usable.all() else z[usable.argmin() - 1]
            reach.append(side * np.inf if exact.all() else last)
        self._reach = reach[0], reach[1]
        return bool(errors[np.abs(_CHECKED) <= BODY].max() <= _GROSS_ERROR)

    def _tried_round_trip(self, z: Array) -> Array:
        """NaN at each score of a tail where scipy gives up."""
        try:
            return self._round_trip(z)
        except GIVING_UP:
            if len(z) > 1:
                return np.hstack([*map(self._tried_round_trip, z[:, None])])
            if abs(z[0]) <= BODY:
                raise
            return np.full((2, 1), np.nan)

    def _round_trip(self, z: Array) -> Array:
        """Two rows: the values at the scores `z`, and by how much their own scores miss `z`."""
        x = self.from_score(z)
        # A value may be so near a bound that its neighbours among the floats differ in score.
        slack = 4 * np.spacing(np.abs(x))
        density = np.maximum(self.distribution.pdf(x - slack), self.distribution.pdf(x + slack))
        on_a_bound = np.abs(x[:, None] - self.support).min(axis=1) <= slack
        is_resolved = density * slack < _SCORE_ERROR * special.ndtr(-abs(z)) / 1000
        slack *= on_a_bound | ~is_resolved
        errors = np.maximum(self._scores(x - slack) - z, z - self._scores(x + slack))
        if self.atoms is not None:
            errors[self.atoms.holding(z)[0]] = 0
        return np.array([x, errors])
