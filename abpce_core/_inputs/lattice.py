"""Standard normal space where inputs have atoms.

A whole range of scores gives an atom's value, and one score stands for them all. Runs are made,
and surrogates fitted and evaluated, only at such points. So no surrogate sees a staircase.
"""

import itertools
import math

import numpy as np
from numpy.typing import NDArray

from abpce_core._inputs.conditional import Conditional
from abpce_core._inputs.marginal import Atoms, is_discrete
from abpce_core._inputs.model import Inputs
from abpce_core._support import SAME_POINT, Array, lazy, nearest_distance

_MOST_POINTS = 100_000  # with more, a study ends long before they run out
_SAMPLE, _REACH = 4000, 6.0


class Lattice:
    def __init__(self, inputs: Inputs) -> None:
        self._inputs, stated = inputs, inputs.stated
        self._atoms: dict[int, Atoms] = {
            column: atoms
            for column, name in enumerate(inputs.coordinates)
            if (atoms := getattr(stated.get(name or ""), "atoms", None)) is not None
        }
        with_atoms = sum(getattr(entry, "atoms", None) is not None for entry in stated.values())
        # Only a Conditional on discrete inputs takes few enough forms to be asked at every point.
        self._on_discrete = [
            name
            for name, entry in stated.items()
            if isinstance(entry, Conditional)
            and all(self._takes_few_values(n) for n in entry.given)
        ]
        median = dict(
            zip(inputs.names, inputs.to_physical(np.zeros(inputs.dimension)), strict=True)
        )
        self._typical = {
            n: stated[n].at([median[p] for p in stated[n].given]) for n in self._on_discrete
        }
        self._is_entangled = with_atoms > len(self._atoms) or any(
            m.atoms for m in self._typical.values()
        )

    def _takes_few_values(self, name: str) -> bool:
        return name not in self._inputs.marginals or is_discrete(self._inputs.marginals[name])

    @property
    def is_needed(self) -> bool:
        return bool(self._atoms) or self._is_entangled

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

    @lazy
    def is_finite(self) -> bool:
        """Whether every input is discrete."""
        marginals = {**self._inputs.marginals, **self._typical}
        return all(is_discrete(marginal) for marginal in marginals.values())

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
        return np.asarray(np.prod([*each], axis=1))


def lattice_of(inputs: Inputs) -> Lattice | None:
    """None if no input has atoms. It is kept with the inputs, since its points take a while."""
    lattice: Lattice = vars(inputs).get("_lattice") or vars(inputs).setdefault(
        "_lattice", Lattice(inputs)
    )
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
