"""What every marginal distribution is: a map between values and normal scores.

The map never passes through a probability near 1, which would round away the upper tail.
"""

import abc
import math
from collections.abc import Callable

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core._support import Array, Mask

Tail = Callable[[Array], Array]

_MOMENT_EDGES = np.linspace(-12, 12, 1201)
_NEGLIGIBLE = 1e-6  # if the outermost slices hold more of a moment than this, it is infinite


@attrs.frozen(eq=False)
class Atoms:
    """The values that have a probability of their own, rising. Each fills a range of scores."""

    values: Array
    lower: Array
    upper: Array

    @property
    def probabilities(self) -> Array:
        sign = np.where(self.lower > 0, -1, 1)  # mirrored into the lower tail, where it is exact
        return np.asarray(abs(special.ndtr(sign * self.upper) - special.ndtr(sign * self.lower)))

    @property
    def scores(self) -> Array:
        """The score that stands for each value: the middle of its range, by probability."""
        half = self.probabilities / 2
        return to_tails(special.ndtr(self.lower) + half, special.ndtr(-self.upper) + half)

    @property
    def are_all(self) -> bool:
        """Whether no other value can occur."""
        return np.array_equal(np.append(-np.inf, self.upper), np.append(self.lower, np.inf))

    def holding(self, z: Array) -> tuple[Mask, NDArray[np.intp]]:
        """For each score, whether it lies in an atom's range, and if so in which."""
        which = np.minimum(np.searchsorted(self.upper, z), len(self.values) - 1)
        return (self.lower[which] < z) & (z <= self.upper[which]), which

    def nearest(self, x: Array) -> NDArray[np.intp]:
        """For each value, which atom is nearest."""
        return np.searchsorted((self.values[1:] + self.values[:-1]) / 2, x)


class Marginal(abc.ABC):
    """A distribution, seen through its normal score z = Phi^-1(F(x)).

    Attributes
    ----------
    support : the lowest and the highest value
    atoms : Atoms, or None for a continuous distribution
        `to_score` gives an atom its own score.
    remark : str
        What the reader of a result should know of this distribution, if anything.
    inexact_mass : float
        The probability of the values, such as a far tail, that are not computed exactly.
    """

    support = -math.inf, math.inf
    atoms: Atoms | None = None
    remark = ""
    inexact_mass = 0.0

    @abc.abstractmethod
    def from_score(self, z: Array) -> Array:
        """Values at the normal scores `z`."""

    @abc.abstractmethod
    def to_score(self, x: Array) -> Array:
        """Normal scores of the values `x`: infinite on a bound, NaN if they cannot occur."""

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation, by quadrature; NaN if there is none."""
        atoms, edges = self.atoms, _MOMENT_EDGES
        if atoms:
            edges = np.union1d(edges, np.clip([*atoms.lower, *atoms.upper], edges[0], edges[-1]))
        middle, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        z = np.column_stack([middle - half / 3**0.5, middle + half / 3**0.5]).ravel()
        weights = np.repeat(half, 2) * np.exp(-(z**2) / 2)
        weights /= weights.sum()
        with np.errstate(all="ignore"):
            x = self.from_score(z)
            mean = _sum(weights * x, z)
            return mean, math.sqrt(_sum(weights * (x - mean) ** 2, z))


def _sum(terms: Array, z: Array) -> float:
    sizes = abs(terms)
    outermost = sizes[abs(z) > _MOMENT_EDGES[-1] - 1].sum()
    return float(terms.sum()) if outermost <= _NEGLIGIBLE * sizes.sum() < np.inf else math.nan


def is_discrete(marginal: object) -> bool:
    return isinstance(marginal, Marginal) and marginal.atoms is not None and marginal.atoms.are_all


def from_tails(z: Array, below: Tail, above: Tail) -> Array:
    """Values from the quantile function of whichever tail each score lies in."""
    z = np.asarray(z, dtype=np.float64)
    x, tail, low = np.empty_like(z), special.ndtr(-np.abs(z)), z <= 0
    x[low], x[~low] = below(tail[low]), above(tail[~low])
    return x


def to_tails(below: Array, above: Array) -> Array:
    """Normal scores from the smaller of the two tail probabilities."""
    return np.where(below <= above, special.ndtri(below), -special.ndtri(above))
