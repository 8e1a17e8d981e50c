"""The terms that a piece may use."""

import itertools

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods._arrays import Integers
from abpce_methods._surrogates.shared.variables import Variables

_MOST_PRODUCTS = 130  # beyond the squares, a degree is offered only if it has no more terms
_HIGHEST_DEGREE = 5
_OTHER_SCALE = 0.5  # the prior size of an input's change of scale, over that of its slope
_BEND = 0.06  # the prior size of a term, over that of the terms one degree lower
_LEAST_RELEVANCE = 0.3  # over D squared: with few inputs, even one without a slope may bend a piece


@attrs.frozen(eq=False)
class Terms:
    """1, the D variables, their changes of scale, and products of the variables."""

    variables: Variables
    dimension: int
    _factors: Integers  # (products, degree) rows of 1 and the variables

    @classmethod
    def of(cls, variables: Variables, dimension: int) -> "Terms":
        products: list[tuple[int, ...]] = []
        for degree in range(2, _HIGHEST_DEGREE + 1):
            more = [*itertools.combinations_with_replacement(range(1, dimension + 1), degree)]
            if degree > 2 and len(more) > _MOST_PRODUCTS:
                break
            products += more
        width = len(products[-1])
        return cls(variables, dimension, np.array([p + (0,) * (width - len(p)) for p in products]))

    def at(self, u: Array) -> Array:
        """Shape (T, n)."""
        linear = np.vstack([np.ones(len(u)), self.variables(u)])
        products = linear[self._factors[:, 0]]
        for factor in self._factors.T[1:]:
            products *= linear[factor]
        return np.vstack([linear, products])

    def only(self, chosen: Integers) -> tuple["Terms", Integers]:
        """Without the products that are not among the `chosen` rows; and where those rows went."""
        first = 1 + 2 * self.dimension
        kept = np.union1d(np.arange(first), chosen)
        fewer = Terms(self.variables, self.dimension, self._factors[kept[first:] - first])
        return fewer, np.searchsorted(kept, chosen)

    def variances(self, squared_slopes: Array) -> Array:
        """The prior variance of each term after the slopes, for pieces with these (K, D).

        A product of m variables has _BEND^(2 m - 2) times their shares in the squared slope. That
        rests on heredity: inputs that matter alone are those that interact (Chipman 1996).
        """
        total = squared_slopes.sum(axis=1, keepdims=True)
        relevance = squared_slopes / total + _LEAST_RELEVANCE / self.dimension**2
        by_factor = np.hstack([np.ones_like(total), _BEND**2 * relevance])
        products = np.maximum(total, 1) * by_factor[:, self._factors].prod(axis=2) / _BEND**2
        return np.hstack([_OTHER_SCALE**2 * squared_slopes, products])
