"""A quantity that varies at random from place to place."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from abpce_core import Array, InputError, Inputs, Marginal, as_marginal
from abpce_core.distributions import CompoundInput, floats, principal_factor, real

_MOST_POINTS = 5000
_USUAL_VARIANCE, _MOST_DIRECTIONS = 0.999, 50  # unless told: a rough field would need hundreds

_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda d: np.exp(-(d**2)),
    "exponential": lambda d: np.exp(-d),
    "matern32": lambda d: (1 + 3**0.5 * d) * np.exp(-(3**0.5) * d),
    "matern52": lambda d: (1 + 5**0.5 * d + 5 / 3 * d**2) * np.exp(-(5**0.5) * d),
}


class RandomField(CompoundInput):
    """One input for each of `points`. A field E has the columns E[0], E[1] and so on.

    Parameters
    ----------
    marginal : continuous marginal
        The distribution at every point.
    points : array (n,), (n, 2) or (n, 3)
    length : number, or one for each coordinate
        Distances d are measured in these.
    correlation : {"gaussian", "exponential", "matern32", "matern52"}
        Of the normal scores: exp(-d**2), exp(-d), or Matern's.
    variance : float, optional
        The share to keep. By default 99.9 %, or as much as 50 directions hold.

    Attributes
    ----------
    directions : int
        How many independent standard normals stand for the field.
    kept : float
        The share of the variance that those carry.
    """

    def __init__(
        self,
        marginal: object,
        points: ArrayLike,
        *,
        length: ArrayLike,
        correlation: str = "gaussian",
        variance: float | None = None,
    ) -> None:
        from scipy.spatial.distance import cdist

        places, lengths = floats(points, "points"), floats(length, "length")
        places = places[:, None] if places.ndim == 1 else places
        if places.ndim != 2 or not 1 <= places.shape[1] <= 3 or not np.isfinite(places).all():
            raise InputError(
                f"points must be rows of 1 to 3 finite coordinates, not {places.shape}."
            )
        if not 1 <= len(places) <= _MOST_POINTS:
            raise InputError(f"A field has from 1 to {_MOST_POINTS} points, not {len(places)}.")
        if lengths.shape not in ((), places.shape[1:]) or not (lengths > 0).all():
            raise InputError(f"length must be positive, once or for each coordinate: {length!r}.")
        if not isinstance(correlation, str) or correlation not in _FUNCTIONS:
            raise InputError.unknown("correlation function", correlation, _FUNCTIONS)
        if variance is not None and not 0 < real(variance, "variance") <= 1:
            raise InputError(f"variance is a share above 0 and at most 1, not {variance!r}.")
        self.marginal, self.points = as_marginal(marginal), places
        if self.marginal.atoms:
            raise InputError("The marginal of a field must be continuous.")
        self._lengths, self._correlation = lengths, correlation
        matrix = _FUNCTIONS[correlation](cdist(places / lengths, places / lengths))
        most = len(matrix) if variance else _MOST_DIRECTIONS
        self.factor, self.kept = principal_factor(matrix, variance or _USUAL_VARIANCE, most)
        # The deviation of what the default has left out, which can decide at the weakest point.
        is_cut_short = variance is None and self.kept < _USUAL_VARIANCE
        self.left_out = math.sqrt(1 - self.kept) if is_cut_short else 0.0
        self.directions = self.factor.shape[1]
        self.remark = (
            f"The field is represented by {self.directions} directions, which keep "
            f"{math.floor(1e4 * self.kept) / 100:g} % of its variance. "
            + "The interval allows for the rest; a larger `variance` narrows it. " * is_cut_short
            + self.marginal.remark
        ).strip()

    def __repr__(self) -> str:
        return (
            f"RandomField({self.marginal!r}, <{len(self.points)} points>, "
            f"length={self._lengths.tolist()}, correlation={self._correlation!r})"
        )

    def columns(self, name: str, inputs: Inputs) -> dict[str, Marginal]:
        return {f"{name}[{point}]": self.marginal for point in range(len(self.points))}
