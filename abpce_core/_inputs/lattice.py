"""Standard normal space where inputs have atoms.

A whole range of scores gives an atom's value, and one score stands for them all. Runs are made,
and surrogates fitted and evaluated, only at such points. So no surrogate sees a staircase.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from abpce_core._inputs.marginal import is_discrete
from abpce_core._inputs.model import Inputs
from abpce_core._support import SAME_POINT, Array, lazy, nearest_distance

_MOST_POINTS = 100_000  # with more, a study ends long before they run out
_SAMPLE, _REACH = 4000, 6.0


class Lattice:
    """`is_finite` says whether every input is discrete."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs, marginals = inputs, inputs.marginals
        with_atoms = {name: m.atoms for name, m in marginals.items() if m.atoms}
        self._atoms = {
            column: with_atoms[name]
            for column, name in enumerate(inputs.coordinates)
            if name in with_atoms
        }
        # Only an input with discrete parents takes few enough forms to be asked at every point.
        continuous = {name for name, marginal in marginals.items() if not is_discrete(marginal)}
        median = inputs.to_physical(np.zeros(inputs.dimension))
        typical = {
            name: inputs.stated[name].at([median[inputs.names.index(p)] for p in parents])
            for name, parents in inputs.parents.items()
            if continuous.isdisjoint(parents)
        }
        self._is_entangled = len(with_atoms) > len(self._atoms) or any(
            marginal.atoms for marginal in typical.values()
        )
        self.is_needed = bool(self._atoms) or self._is_entangled
        self.is_finite = all(map(is_discrete, {**marginals, **typical}.values()))

    def snap(self, u: Array) -> Array:
        """The points that stand for `u`."""
        if self._is_entangled and len(u):
            return self._inputs.to_standard(self._inputs.to_physical(u), nearest=True)
        snapped = np.array(u) if self._atoms else u
        for column, atoms in self._atoms.items():
            inside, which = atoms.holding(u[:, column])
            snapped[inside, column] = atoms.scores[which[inside]]
        return snapped

    def discrete_scores(self, u: Array) -> dict[int, Array]:
        """The own scores of each discrete input, by its place among the random ones."""
        z, marginals = self._inputs.scores(u), self._inputs.marginals.values()
        return {i: z[:, i] for i, marginal in enumerate(marginals) if is_discrete(marginal)}

    def values_at(self, scores: dict[int, Array]) -> dict[int, Array]:
        """Scores as `discrete_scores` gives them, in physical units by their column of x."""
        marginals, column_of = [*self._inputs.marginals.items()], self._inputs.names.index
        return {
            column_of(marginals[i][0]): marginals[i][1].from_score(z) for i, z in scores.items()
        }

    @lazy
    def points(self) -> Array | None:
        """All that can occur, if they are few."""
        if not self.is_finite:
            return None
        if self._is_entangled:
            rng, shape = np.random.default_rng(0), (_SAMPLE, self._inputs.dimension)
            u = np.vstack([rng.uniform(-_REACH, _REACH, shape), rng.standard_normal(shape)])
            x = np.unique(self._inputs.to_physical(u), axis=0)
            return self._inputs.to_standard(x, nearest=True) if len(x) < _SAMPLE / 10 else None
        if math.prod(len(atoms.values) for atoms in self._atoms.values()) > _MOST_POINTS:
            return None
        return np.array([*itertools.product(*(atoms.scores for atoms in self._atoms.values()))])

    @lazy
    def probabilities(self) -> Array | None:
        """Those of `points`, if the inputs are independent."""
        if self.points is None or self._is_entangled:
            return None
        each = itertools.product(*(atoms.probabilities for atoms in self._atoms.values()))
        return np.prod([*each], axis=1)


def lattice_of(inputs: Inputs) -> Lattice | None:
    """None if no input has atoms. It is kept with the inputs, since its points take a while."""
    if "_lattice" not in vars(inputs):
        vars(inputs)["_lattice"] = Lattice(inputs)
    lattice: Lattice = vars(inputs)["_lattice"]
    return lattice if lattice.is_needed else None


def new_points(u: Array, known: Array, lattice: Lattice | None) -> tuple[Array, NDArray[np.intp]]:
    """The points that stand for `u`, and the rows of those that are neither known nor repeats."""
    if lattice is None:
        return u, np.flatnonzero(nearest_distance(u, known) > SAME_POINT)
    u = lattice.snap(u)
    rows = np.sort(np.unique(u.round(9), axis=0, return_index=True)[1])
    # Neighbouring values of a count in the millions are nearer than SAME_POINT, and yet differ.
    least = 1e-6 if lattice.is_finite else SAME_POINT
    return u, rows[nearest_distance(u[rows], known) > least]


def runnable(u: Array, known: Array, lattice: Lattice | None) -> Array:
    """Of points that a component insists on, those that can be run. Without atoms, all."""
    if lattice is None:
        return u
    u, rows = new_points(u, known, lattice)
    return u[rows]
