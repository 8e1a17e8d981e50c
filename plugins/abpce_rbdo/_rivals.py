"""Designs that may be cheaper than the one in hand, and the runs that would tell.

Each search gives the physical point of one run, or none.
"""

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, nearest_distance
from abpce_rbdo._among_lists import best_design
from abpce_rbdo._margins import Margins
from abpce_rbdo._solution import Solution, margins_at
from abpce_rbdo._space import ARM, Mask, Space
from abpce_rbdo._surrogates import Surrogates

_WORTH_A_RUN = 0.004  # a saving, as a share of the cost
_CHANCE = 0.05  # that a cheaper design is safe, from which on it gets a run
_TRIED = 0.05  # a run this near, in the surrogates' space, has told all it can
_SURELY_FAILS = 60.0  # spreads: only a fit that is all but exact is so sure
_UNEXPLORED = 0.5  # the distance to the nearest run, in standard deviations of the span
_HOPE_AMONG_LISTS = 2.5  # spreads, since each of many combinations has its own chance to be safe
_LIKELIEST = 40  # designs of the survey whose worst points are looked at


def is_clearly_cheaper(space: Space, cost: Array | float, than: float) -> Mask:
    scale = max(abs(than), 1e-3 * np.ptp(space.survey_costs))
    return np.less(cost, than - _WORTH_A_RUN * scale)


def beats(space: Space, cost: Array | float, found: Solution) -> Mask:
    """Whether a safe design of this cost would be better."""
    return is_clearly_cheaper(space, cost, found.cost) | (not found.is_feasible)


class Survey:
    """Designs all over the bounds, each judged at one worst point for each limit state."""

    def __init__(self, surrogates: Surrogates) -> None:
        self.surrogates, self._space = surrogates, surrogates.space
        x = self._space.survey_stars
        u = surrogates.standard(np.concatenate(x)).reshape(*x.shape[:2], -1)
        self._worst, margins = [], []
        for g, target in zip(surrogates.ensembles, surrogates.targets, strict=True):
            values = g.predict(np.concatenate(u[:, 1:])).reshape(len(x), 2, -1)
            fall = (values[:, 1] - values[:, 0]) / (2 * ARM)
            slopes = np.linalg.norm(fall, axis=1) + 1e-12 * np.abs(values).max() + 1e-150
            along = np.hstack([fall, -fall]).clip(0) / slopes[:, None] * target / ARM
            worst = u[:, 0] + np.einsum("na,nad->nd", along, u[:, 1:] - u[:, :1])
            self._worst.append((g, worst))
            margins.append(g.predict(worst) / slopes)
        shortfalls = -np.min(margins, axis=0, initial=0)
        # The cheapest design that looks safe, or else the safest.
        self.promising = self._space.survey[np.lexsort((self._space.survey_costs, shortfalls))[0]]

    def rival(self, found: Solution) -> Array | None:
        """A run that would settle whether a cheaper design is safe."""
        space = self._space
        rows = np.flatnonzero(beats(space, space.survey_costs, found))
        if not len(rows):
            return None
        chances = np.prod(
            [(g.replicates(u[rows]) > 0).mean(axis=1) for g, u in self._worst], axis=0
        )
        likeliest = np.argsort(-chances)[:_LIKELIEST]
        # One worst point knows nothing of curvature, so the quantiles have the last word.
        for design in space.survey[rows[likeliest[chances[likeliest] > _CHANCE]]]:
            margins = margins_at(self.surrogates, found.margins.offsets, design)
            if (x := _telling_run(margins, design, _CHANCE)) is not None:
                return x
        return None

    def unexplored(self, found: Solution) -> Array | None:
        """A run at the cheaper design that lies furthest from all runs, unless it surely fails.

        An island of safe designs between the runs leaves no trace in them.
        """
        space = self._space
        rows = np.flatnonzero(beats(space, space.survey_costs, found))
        places = space.survey_stars[rows, 0][:, space.moving] / space.deviations
        known = (
            np.array([run.x for run in self.surrogates.told])[:, space.moving] / space.deviations
        )
        if not places.size:
            return None
        sureness = np.array(  # of each limit state's failure, in spreads
            [
                -g.predict(u[rows]) / (g.replicates(u[rows]).std(axis=1) + 1e-150)
                for g, u in self._worst
            ]
        )
        room = nearest_distance(places, known) * (sureness.max(axis=0) < _SURELY_FAILS)
        if room.max() <= _UNEXPLORED:
            return None
        _, u = self._worst[sureness[:, room.argmax()].argmax()]
        return space.span.to_physical(u[rows[room.argmax()], : space.span.dimension])


def neighbouring_rival(found: Solution) -> Array | None:
    """A run at the design that would be best if the surrogates were too cautious by one spread.

    Runs at one design fix beta there, but not how it changes with the design.
    """
    space = found.margins.surrogates.space
    hope = _HOPE_AMONG_LISTS if space.choices else 1.0
    design = best_design(attrs.evolve(found.margins, hope=hope), found.design)
    return _telling_run(found.margins, design) if beats(space, space.cost(design), found) else None


def _telling_run(margins: Margins, design: Array, least_chance: float = 0.0) -> Array | None:
    """On the limit state that is likeliest to fall short, at the heaviest point of its quantile."""
    surrogates = margins.surrogates
    spare = margins(design) / (margins.spreads(design[None])[:, 0] + 1e-9)
    quantile = margins.quantiles[spare.argmin()]
    x = surrogates.physical(design, quantile.points[[quantile.weights.argmax()]])
    known = surrogates.standard(np.array([run.x for run in surrogates.told]))
    is_new = nearest_distance(surrogates.standard(x), known)[0] > _TRIED
    return x[0] if is_new and special.ndtr(spare.min()) >= least_chance else None
