"""The inputs that the model sees, as a space of their own."""

import functools

import numpy as np
from scipy import linalg

from abpce_core import Array, Inputs


class ModelSpace:
    """
    Attributes
    ----------
    inputs : Inputs
        The model's, each by its own normal score. A surrogate needs no more than such coordinates,
        so their dependence is left out. A field keeps its few directions.
    directions : array (D, d)
        Orthonormal, in the study's space: those along which the model's inputs change.
    """

    def __init__(self, inputs: Inputs, names: tuple[str, ...]) -> None:
        self.inputs = own = Inputs({name: inputs.stated[name] for name in names})
        self._all, self.is_linear = inputs, inputs.copula is None
        self._columns = [list(inputs.marginals).index(name) for name in own.marginals]
        self._from_scores = np.linalg.pinv(own.scores(np.eye(own.dimension)))
        self.directions = linalg.orth(inputs.scores(np.eye(inputs.dimension))[:, self._columns])

    def points(self, u: Array) -> Array:
        """From the study's standard normal space."""
        return self._all.scores(u)[:, self._columns] @ self._from_scores


model_space = functools.lru_cache(maxsize=8)(ModelSpace)
