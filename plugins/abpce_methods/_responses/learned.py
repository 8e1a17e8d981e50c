"""The fit of many responses at once."""

from typing import Protocol, TypeGuard

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Surrogate, TrainingData
from abpce_methods._fits.fit import Fit
from abpce_methods._surrogates.escalating import Escalating
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging

Rows = NDArray[np.intp]

_MOST_COMPONENTS = 16  # each is a fit of its own
_LEFT_OUT = 1e-6  # the share of a response's variance that the components may miss


class Local(Protocol):
    """C responses at some n points."""

    @property
    def best(self) -> Array:
        """Shape (C, n)."""

    def ends(self) -> tuple[Array, Array] | None:
        """Values (C, n) below and above all replicates; None if those are not known."""

    def replicates(self, rows: Rows | None) -> Array:
        """Shape (C, n, B); or for the `rows` (m, n) that matter at each point, (m, n, B)."""


class Learned(Protocol):
    @property
    def remark(self) -> str: ...

    def at(self, u: Array) -> Local:
        """At points in the space of the model's inputs. It puts off what is not asked for."""

    def part(self, places: Rows, /) -> "Learned":
        """Only these of the responses."""


def leaves_the_form_open(surrogate: Surrogate) -> TypeGuard[Escalating | PolynomialChaosKriging]:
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
    """`responses` (N, C) are those at the points of the design."""
    if leaves_the_form_open(surrogate):
        from abpce_methods._surrogates.kriging.joint import JointKriging

        return JointKriging.conditioned(data, responses, surrogate.replicates, rng)
    return Components.fitted(surrogate, data, responses, rng)


@attrs.frozen(eq=False)
class Components:
    """Any surrogate, fitted to each principal component of the standardised responses.

    The components are uncorrelated over the runs, so their replicates may be drawn apart. Those of
    the responses then move together as the responses do.
    """

    _centre: Array  # (C,)
    _loadings: Array  # (C, r)
    _fits: list[Fit]
    remark: str = ""

    @classmethod
    def fitted(
        cls, surrogate: Surrogate, data: TrainingData, responses: Array, rng: np.random.Generator
    ) -> "Components":
        centre, deviations = responses.mean(axis=0), responses.std(axis=0)
        standard = (responses - centre) / np.where(deviations > 0, deviations, 1.0)
        scores, sizes, axes = np.linalg.svd(standard, full_matrices=False)
        missed = 1 - np.cumsum((sizes[:, None] * axes) ** 2, axis=0) / len(responses)
        enough = (missed[:, deviations > 0] < _LEFT_OUT).all(axis=1)
        count = min(int(np.append(enough, True).argmax()) + 1, len(sizes), _MOST_COMPONENTS)
        datasets = (
            TrainingData(data.inputs, data.u.copy(), y.copy(), noisy=data.noisy)
            for y in (scores * sizes).T[:count]
        )
        fits = [Fit.of(surrogate.fit(each, rng), surrogate) for each in datasets]
        return cls(centre, deviations[:, None] * axes[:count].T, fits)

    def part(self, places: Rows) -> "Components":
        return attrs.evolve(self, centre=self._centre[places], loadings=self._loadings[places])

    def at(self, u: Array) -> Local:
        return _LocalComponents(self._centre, self._loadings, self._fits, u)


@attrs.frozen(eq=False)
class _LocalComponents:
    _centre: Array
    _loadings: Array
    _fits: list[Fit]
    _u: Array

    @property
    def best(self) -> Array:
        scores = np.array([fit.predict(self._u) for fit in self._fits])
        return np.asarray(self._centre[:, None] + self._loadings @ scores)

    def ends(self) -> tuple[Array, Array] | None:
        radii = np.array([fit.screen(self._u)[1] for fit in self._fits])
        if np.isinf(radii).any():
            return None
        best, radius = self.best, np.abs(self._loadings) @ radii
        return best - radius, best + radius

    def replicates(self, rows: Rows | None) -> Array:
        scores = np.array([fit.replicates(self._u) for fit in self._fits])
        if rows is None:
            return np.asarray(self._centre[:, None, None] + np.tensordot(self._loadings, scores, 1))
        by_point = self._loadings[rows.T] @ scores.swapaxes(0, 1)
        return np.asarray(self._centre[rows][:, :, None] + by_point.swapaxes(0, 1))
