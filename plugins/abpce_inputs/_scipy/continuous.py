"""A continuous scipy distribution as a marginal, with any point masses that it has."""

import functools
from typing import Any

import numpy as np
from scipy import special

from abpce_core import Array, Atoms, InputError, Marginal
from abpce_core.distributions import from_tails, to_tails
from abpce_inputs._scipy.quiet import quietly
from abpce_inputs._scipy.tails import ScipyTail

_CHECKED = np.arange(-8.0, 8.5)  # scores at which a distribution should map there and back
_MEDIAN = len(_CHECKED) // 2
_SCORE_ERROR = 1e-3  # it changes a probability by under 1 %, even at the outermost score
_BODY, _GROSS_ERROR = 2.0, 0.1  # so large an error at so small a score is a slip, not rounding
_SOUGHT = np.linspace(-4.5, 4.5, 181)  # a point mass shows as equal values at these scores
_HAIR = 1e-9  # of the width of a distribution
_GIVING_UP = (ArithmeticError, RuntimeError, ValueError)  # as scipy's root-finding does


class ScipyMarginal(Marginal):
    def __init__(self, distribution: Any, median: float, name: str) -> None:
        self.distribution, self._median, self._name = distribution, median, name
        self._below, self._above = (ScipyTail(distribution, side, median) for side in (-1, 1))
        self._reach = -np.inf, np.inf
        self.support = self._below.bound, self._above.bound
        # scipy's own families have no point masses.
        if not type(getattr(distribution, "dist", None)).__module__.startswith("scipy."):
            try:
                self.atoms = self._jumps()
            except _GIVING_UP as error:
                raise InputError(f"scipy cannot evaluate {self!r}: {error}") from None

    def __repr__(self) -> str:
        return self._name

    def from_score(self, z: Array) -> Array:
        x = self._values(np.clip(z, *self._reach))
        if self.atoms is None:
            return x
        inside, which = self.atoms.holding(z)
        return np.where(inside, self.atoms.values[which], x)

    def to_score(self, x: Array) -> Array:
        z, atoms = self._scores(x), self.atoms
        if atoms is not None:
            for value, score in zip(atoms.values, atoms.scores, strict=True):
                z[np.abs(x - value) <= self._hair] = score
        return z

    def _values(self, z: Array) -> Array:
        with quietly():
            return from_tails(z, self._below.quantile, self._above.quantile)

    def _scores(self, x: Array) -> Array:
        flat = np.ravel(x).astype(np.float64)
        with quietly():
            z = to_tails(self._below.probability(flat), self._above.probability(flat))
        return z.reshape(np.shape(x))

    @functools.cached_property
    def _hair(self) -> float:
        return _HAIR * float(np.ptp(self._values(np.array([-3.0, 3.0]))) or abs(self._median) or 1)

    def _jumps(self) -> Atoms | None:
        """Values at which the distribution function jumps."""
        x, hair = self._values(_SOUGHT), self._hair
        repeated = x[1:][np.diff(x) <= hair]
        values = repeated[np.diff(repeated, prepend=-np.inf) > 100 * hair]
        values = np.round(values, -int(np.ceil(np.log10(hair)))) + 0.0
        with quietly():
            cdf = self.distribution.cdf
            near, far = (cdf(values + k * hair) - cdf(values - k * hair) for k in (10, 10_000))
        jumps = values[(near > 0.999 * far) & (near > 0)]
        if len(jumps) == 0:
            return None
        lower, upper = self._scores(jumps - 10 * hair), self._scores(jumps + 10 * hair)
        return Atoms(jumps, lower, upper)

    def check(self) -> None:
        """Finds how far out each tail is exact. Only a fault in the body is refused."""
        try:
            x, errors = self._round_trip(_CHECKED)
        except _GIVING_UP:
            x, errors = np.hstack([self._tried_round_trip(z) for z in _CHECKED])
        if not (errors[np.abs(_CHECKED) <= _BODY] <= _GROSS_ERROR).all():
            raise InputError(
                f"The quantiles of {self!r} do not agree with its distribution function, even "
                f"within {_BODY:g} standard deviations. Check its cdf, ppf and support."
            )
        reach, inexact = [], 0.0
        for side in (-1, 1):
            z, values, off = (row[_MEDIAN::side] for row in (_CHECKED, x, errors))
            with quietly():
                usable = side * np.diff(values, prepend=values[0]) >= 0
                usable &= np.isfinite(2 * values)  # a search that finds nothing ends at the largest
            usable &= off <= _GROSS_ERROR
            exact = usable & (off <= _SCORE_ERROR)
            if not exact.all():
                inexact += special.ndtr(-abs(z[max(exact.argmin() - 1, 0)]))
            # Beyond the last value that makes sense, the model is given that one.
            last = z[-1] if usable.all() else z[usable.argmin() - 1]
            reach.append(side * np.inf if exact.all() else last)
        self.inexact_mass, self._reach = float(inexact), (reach[0], reach[1])

    def _tried_round_trip(self, z: float) -> Array:
        try:
            return self._round_trip(np.array([z]))
        except _GIVING_UP as error:
            if abs(z) <= _BODY:
                raise InputError(f"scipy cannot evaluate {self!r}: {error}") from None
            return np.full((2, 1), np.nan)

    def _round_trip(self, z: Array) -> Array:
        """Two rows: the values at the scores `z`, and by how much their own scores miss `z`."""
        x = self.from_score(z)
        with quietly():
            # A value may be so near a bound that its neighbours among the floats differ in score.
            slack = 4 * np.spacing(np.abs(x))
            density = np.maximum(*(self.distribution.pdf(x + side * slack) for side in (-1, 1)))
            on_a_bound = np.abs(x[:, None] - self.support).min(axis=1) <= slack
            is_resolved = density * slack < _SCORE_ERROR * special.ndtr(-abs(z)) / 1000
            slack *= on_a_bound | ~is_resolved
            errors = np.maximum(self._scores(x - slack) - z, z - self._scores(x + slack))
        if self.atoms is not None:
            errors[self.atoms.holding(z)[0]] = 0
        return np.array([x, errors])
