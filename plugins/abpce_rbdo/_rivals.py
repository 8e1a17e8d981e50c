"""Designs that may be cheaper than the one in hand, and the runs that would tell."""

import functools

import attrs
import numpy as np

from abpce_core import Array, nearest_distance
from abpce_rbdo._optimiser import Candidate, Objective, Optimiser
from abpce_rbdo._space import ARM
from abpce_rbdo._surrogates import Surrogates

_WORTH_A_RUN = 0.004  # a saving, as a share of the cost
_CHANCE = 0.05  # that a cheaper design is safe, from which on it gets a run
_TRIED = 0.05  # a run this near, in the surrogates' space, has told all it can
_LIKELIEST = 40  # designs of the survey whose worst points are looked at


def is_clearly_cheaper(objective: Objective, cost: Array | float, than: float) -> Array:
    scale = max(abs(than), 1e-3 * np.ptp(objective.star_costs))
    return np.asarray(cost < than - _WORTH_A_RUN * scale)


def _is_new(surrogates: Surrogates, x: Array) -> bool:
    known = surrogates.standard(np.array([run.x for run in surrogates.told]))
    return bool(nearest_distance(surrogates.standard(x), known)[0] > _TRIED)


@attrs.frozen(eq=False)
class Survey:
    """Designs all over the bounds, each judged at one worst point for each limit state."""

    _objective: Objective
    _surrogates: Surrogates  # of all the runs

    @functools.cached_property
    def _worst(self) -> list[tuple[Array, Array]]:
        """For each limit state: the designs' worst points at the target, and the slopes of g."""
        surrogates, (designs, x) = self._surrogates, self._objective.space.stars
        u = surrogates.standard(x.reshape(-1, x.shape[2])).reshape(len(designs), x.shape[1], -1)
        found, arms = [], u[:, 1:] - u[:, :1]
        for ensemble, target in zip(surrogates.ensembles, surrogates.targets, strict=True):
            values = ensemble.predict(u[:, 1:].reshape(-1, u.shape[2])).reshape(len(designs), 2, -1)
            fall = (values[:, 1] - values[:, 0]) / (2 * ARM)
            slopes = np.linalg.norm(fall, axis=1) + 1e-12 * np.abs(values).max() + 1e-150
            along = np.hstack([fall, -fall]).clip(0) / slopes[:, None] * target / ARM
            found.append((u[:, 0] + np.einsum("na,nad->nd", along, arms), slopes))
        return found

    @functools.cached_property
    def _shortfalls(self) -> Array:
        pairs = zip(self._surrogates.ensembles, self._worst, strict=True)
        margins = np.array([ensemble.predict(u) / slopes for ensemble, (u, slopes) in pairs])
        return np.asarray(np.maximum(-margins.min(axis=0), 0))

    def promising_start(self) -> Array:
        """The cheapest design that looks safe, or else the safest."""
        best = np.lexsort((self._objective.star_costs, self._shortfalls))[0]
        return np.asarray(self._objective.space.stars[0][best])

    def rival(self, found: Candidate) -> Array:
        """A run that would settle whether a cheaper design is safe; none if none can be."""
        surrogates, costs = self._surrogates, self._objective.star_costs
        than = found.cost if found.is_feasible else 2 * np.abs(costs).max() + 1
        rows = np.flatnonzero(is_clearly_cheaper(self._objective, costs, than))
        if len(rows):
            pairs = zip(surrogates.ensembles, self._worst, strict=True)
            chances = np.array([(g.replicates(u[rows]) > 0).mean(axis=1) for g, (u, _) in pairs])
            for n in np.argsort(-chances.prod(axis=0))[:_LIKELIEST]:
                u = self._worst[chances[:, n].argmin()][0][rows[[n]]]
                x = surrogates.near.inputs.to_physical(u)
                if chances[:, n].prod() > _CHANCE and _is_new(surrogates, x):
                    return x
        return np.empty((0, len(self._objective.space.span.names)))


def neighbouring_rival(optimiser: Optimiser, found: Candidate) -> Array:
    """A run at the design that would be best if the surrogates were too cautious by one spread.

    Runs at one design fix beta there, but not how it changes with the design.
    """
    surrogates, margins = optimiser.surrogates, found.margins
    none = np.empty((0, len(surrogates.setup.space.span.names)))
    design = optimiser.step(attrs.evolve(found, margins=attrs.evolve(margins, hope=1.0)))
    if not is_clearly_cheaper(optimiser.objective, optimiser.objective.cost(design), found.cost):
        return none
    spare, spreads = margins(design) + optimiser.offsets, margins.spreads(design)
    x = margins.likeliest(design, int(np.argmin(spare / (spreads + 1e-9))))
    return x if _is_new(surrogates, x) else none
