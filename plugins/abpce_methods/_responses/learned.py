"""The fit of many responses at once."""

from typing import Any, Protocol, TypeGuard

import attrs
import numpy as np

from abpce_core import Array, Surrogate, TrainingData
from abpce_methods._arrays import Integers
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.escalating import Escalating
from abpce_methods._surrogates.kriging.joint import JointKriging
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging

_MOST_COMPONENTS = 16  # each is a fit of its own
_LEFT_OUT = 1e-6  # the share of a response's variance that the components may miss


class Local(Protocol):
    """C responses at some n points."""

    @property
    def best(self) -> Array:
        """Shape (C, n)."""

    def ends(self) -> tuple[Array, Array] | None:
        """Values (C, n) below and above all replicates; None if those are not known."""

    def replicates(self, rows: Integers | None) -> Array:
        """Shape (C, n, B); or for the `rows` (m, n) that matter at each point, (m, n, B)."""


class Learned(Protocol):
    def at(self, u: Array) -> Local:
        """At points in the space of the model's inputs."""

    def part(self, places: Integers, /) -> "Learned":
        """Only these of the responses."""


def allows_joint_fit(surrogate: Surrogate) -> TypeGuard[Escalating | PolynomialChaosKriging]:
    """Whether a joint fit may take its place: that would honour no option but `replicates`."""
    if not isinstance(surrogate, Escalating | PolynomialChaosKriging):
        return False
    return surrogate == type(surrogate)(replicates=surrogate.replicates)


def learn(
    surrogate: Surrogate,
    data: TrainingData,
    responses: Array,
    rng: np.random.Generator,
) -> Learned:
    """`responses` (N, C) are those at the points of `data`.

    Where no joint fit may take its place, the surrogate fits each principal component of the
    standardised responses. Those are uncorrelated over the runs, so their replicates may be drawn
    apart. The replicates of the responses then move together as the responses do.
    """
    if allows_joint_fit(surrogate):
        return JointKriging.conditioned(data, responses, surrogate.replicates, rng)
    centre, deviations = responses.mean(axis=0), responses.std(axis=0)
    standard = (responses - centre) / np.where(deviations > 0, deviations, 1.0)
    scores, sizes, axes = np.linalg.svd(standard, full_matrices=False)
    missed = 1 - np.cumsum((sizes[:, None] * axes) ** 2, axis=0) / len(responses)
    enough = (missed[:, deviations > 0] < _LEFT_OUT).all(axis=1)
    count = min(int(np.append(enough, True).argmax()) + 1, len(sizes), _MOST_COMPONENTS)
    datasets = (attrs.evolve(data, u=data.u.copy(), y=y.copy()) for y in (scores * sizes).T[:count])
    fits = [Fit.of(surrogate.fit(each, rng), surrogate) for each in datasets]
    return Components(centre[:, None], deviations[:, None] * axes[:count].T, fits)


@attrs.frozen(eq=False)
class Components:
    """Responses that are centre + loadings @ fits. With points, it is also their `Local`."""

    _centre: Array  # (C, 1)
    _loadings: Array  # (C, r)
    _fits: list[Fit]
    _u: Any = None

    def part(self, places: Integers) -> Learned:
        return Components(self._centre[places], self._loadings[places], self._fits)

    def at(self, u: Array) -> Local:
        return attrs.evolve(self, u=u)

    @property
    def best(self) -> Array:
        scores = np.array([fit.predict(self._u) for fit in self._fits])
        return self._centre + self._loadings @ scores

    def ends(self) -> tuple[Array, Array] | None:
        radii = np.array([fit.screen(self._u)[1] for fit in self._fits])
        if np.isinf(radii).any():
            return None
        best, radius = self.best, np.abs(self._loadings) @ radii
        return best - radius, best + radius

    def replicates(self, rows: Integers | None) -> Array:
        scores = np.array([fit.replicates(self._u) for fit in self._fits])
        if rows is None:
            return self._centre[:, None] + np.tensordot(self._loadings, scores, 1)
        by_point = self._loadings[rows.T] @ scores.swapaxes(0, 1)
        return self._centre[rows] + by_point.swapaxes(0, 1)
