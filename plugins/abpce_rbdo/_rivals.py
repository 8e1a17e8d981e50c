"""Designs that may be cheaper than the one in hand, and the runs that would tell."""

import functools

import attrs
import numpy as np
from numpy.typing import NDArray
from scipy import special

from abpce_core import Array, nearest_distance
from abpce_rbdo._margins import Margins
from abpce_rbdo._objective import Objective
from abpce_rbdo._optimiser import Candidate, Optimiser
from abpce_rbdo._space import ARM
from abpce_rbdo._surrogates import Surrogates

_WORTH_A_RUN = 0.004  # a saving, as a share of the cost
_CHANCE = 0.05  # that a cheaper design is safe, from which on it gets a run
_TRIED = 0.05  # a run this near, in the surrogates' space, has told all it can
_SURELY_FAILS = 60.0  # spreads: only a fit that is all but exact is so sure
_UNEXPLORED = 0.5  # the distance to the nearest run, in standard deviations of the span
_HOPE_AMONG_LISTS = 2.5  # spreads, since each of many combinations has its own chance to be safe
_LIKELIEST = 40  # designs of the survey whose worst points are looked at


def is_clearly_cheaper(objective: Objective, cost: Array | float, than: float) -> NDArray[np.bool_]:
    scale = max(abs(than), 1e-3 * np.ptp(objective.star_costs))
    return np.less(cost, than - _WORTH_A_RUN * scale)


def _no_run(surrogates: Surrogates) -> Array:
    return np.empty((0, len(surrogates.goal.space.span.names)))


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

    def promising_start(self) -> Array:
        """The cheapest design that looks safe, or else the safest."""
        pairs = zip(self._surrogates.ensembles, self._worst, strict=True)
        margins = np.array([ensemble.predict(u) / slopes for ensemble, (u, slopes) in pairs])
        shortfalls = np.maximum(-margins.min(axis=0), 0)
        best = np.lexsort((self._objective.star_costs, shortfalls))[0]
        return self._objective.space.stars[0][best]

    def _cheaper(self, found: Candidate) -> NDArray[np.intp]:
        costs = self._objective.star_costs
        return np.flatnonzero(
            is_clearly_cheaper(self._objective, costs, found.cost) | (not found.is_feasible)
        )

    def rival(self, found: Candidate, offsets: Array) -> Array:
        """A run that would settle whether a cheaper design is safe; none if none can be."""
        surrogates, rows = self._surrogates, self._cheaper(found)
        designs = self._objective.space.stars[0][rows]
        optimiser = Optimiser(self._objective, surrogates, offsets)
        if len(rows):
            pairs = zip(surrogates.ensembles, self._worst, strict=True)
            chances = np.prod(
                [(g.replicates(u[rows]) > 0).mean(axis=1) for g, (u, _) in pairs], axis=0
            )
            likeliest = np.argsort(-chances)[:_LIKELIEST]
            # One worst point knows nothing of curvature, so the quantiles have the last word.
            for design in designs[likeliest[chances[likeliest] > _CHANCE]]:
                x, spreads_to_spare = _telling_run(
                    optimiser, optimiser.candidate(design).margins, design
                )
                if spreads_to_spare > special.ndtri(_CHANCE) and _is_new(surrogates, x):
                    return x
        return _no_run(surrogates)

    def unexplored(self, found: Candidate) -> Array:
        """A run at the cheaper design that lies furthest from all runs, unless it surely fails.

        An island of safe designs between the runs leaves no trace in them.
        """
        surrogates, space = self._surrogates, self._objective.space
        rows = self._cheaper(found)
        widths = [space.span.stated[name].std for name in np.array(space.span.names)[space.moving]]
        places = space.stars[1][rows, 0][:, space.moving] / widths
        known = np.array([run.x for run in surrogates.told])[:, space.moving] / widths
        if not places.size:
            return _no_run(surrogates)
        worst = np.array([u[rows] for u, _ in self._worst])
        sureness = [  # of each limit state's failure, in spreads
            -g.predict(u) / (g.replicates(u).std(axis=1) + 1e-150)
            for g, u in zip(surrogates.ensembles, worst, strict=True)
        ]
        room = nearest_distance(places, known) * (np.max(sureness, axis=0) < _SURELY_FAILS)
        row = int(room.argmax())
        u = worst[np.argmax(sureness, axis=0)[row], row : row + 1, : space.span.dimension]
        return (
            surrogates.near.inputs.to_physical(u)
            if room[row] > _UNEXPLORED
            else _no_run(surrogates)
        )


def _telling_run(optimiser: Optimiser, margins: Margins, design: Array) -> tuple[Array, float]:
    """On the limit state that is likeliest to fall short, and the spreads that it has to spare."""
    spare = (margins(design) + optimiser.offsets) / (margins.spreads(design) + 1e-9)
    return margins.likeliest(design, int(spare.argmin())), float(spare.min())


def neighbouring_rival(optimiser: Optimiser, found: Candidate) -> Array:
    """A run at the design that would be best if the surrogates were too cautious by one spread.

    Runs at one design fix beta there, but not how it changes with the design.
    """
    surrogates, margins = optimiser.surrogates, found.margins
    hope = _HOPE_AMONG_LISTS if surrogates.goal.space.choices else 1.0
    design = optimiser.step(found.design, attrs.evolve(margins, hope=hope))
    if not is_clearly_cheaper(optimiser.objective, optimiser.objective.cost(design), found.cost):
        return _no_run(surrogates)
    x, _ = _telling_run(optimiser, margins, design)
    return x if _is_new(surrogates, x) else _no_run(surrogates)
