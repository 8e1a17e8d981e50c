"""Which failed runs were accidents, and which belong to their place.

A run right beside a failed one tells them apart: after a missing licence it gives a value.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Run, nearest_distance
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._probing.coverage import SAME_PLACE

_STEP = 0.01  # from a failed run to its repetition: another point, but the same place
_BAD_LUCK = 0.002  # repetitions that all fail, with odds below this, are no accident


def has_failure(analysis: Analysis) -> bool:
    """Whether a run has shown that the system can fail."""
    return any(analysis.limit_state.fails(run.y) for run in analysis.runs if not run.failed)


def has_run_every_point(analysis: Analysis) -> bool:
    """Which can happen if all inputs are discrete."""
    lattice = analysis.limit_state.lattice
    return bool(
        lattice and lattice.points is not None and len(analysis.runs) >= len(lattice.points)
    )


@attrs.frozen(eq=False)
class FailedRuns:
    """
    Attributes
    ----------
    places : list of lists of Run
        The failed runs that have no value beside them, by place.
    doubtful : list of lists of Run
        Those places where a collapse would be news: a replicate calls them safe, or no run has
        shown a failure yet.
    untested : list of lists of Run
        Those doubtful places that may still turn out to be accidents.
    """

    places: list[list[Run]]
    doubtful: list[list[Run]]
    untested: list[list[Run]]

    @classmethod
    def of(cls, analysis: Analysis) -> "FailedRuns":
        failed = np.array([run.failed for run in analysis.runs])
        if not failed.any():
            return cls([], [], [])
        u, runs = analysis.told, [run for run in analysis.runs if run.failed]
        accidents = nearest_distance(u[failed], u[~failed]) < SAME_PLACE
        places = _by_place(
            [run for run, harmless in zip(runs, accidents, strict=True) if not harmless]
        )
        doubtful = places
        if places and has_failure(analysis):
            safest = analysis.limit_state.replicates(np.array([p[0].u for p in places])).max(axis=1)
            doubtful = [place for place, g in zip(places, safest, strict=True) if g > 0]
        repetitions = [len(place) - 1 for place in doubtful]
        if accidents.any():  # each place must prove itself against their rate
            rate = accidents.sum() / (accidents.sum() + (~failed).sum())
        else:  # the places vouch for each other
            rate = len(places) / (len(places) + (~failed).sum())
            repetitions = [sum(repetitions)] * len(doubtful)
        untested = [p for p, n in zip(doubtful, repetitions, strict=True) if rate**n >= _BAD_LUCK]
        return cls(places, doubtful, untested)

    def as_collapses(self, runs: Sequence[Run]) -> tuple[Run, ...]:
        """The other reading of the runs. A place counts once."""
        first = {place[0].id for place in self.places}
        return tuple(attrs.evolve(r, y=(-math.inf,)) if r.id in first else r for r in runs)

    def repetitions(self, pending: Array, dimension: int) -> Array:
        """A point for each untested place that has none pending, the least tried first.

        It lies a little further out, so that a run just past a collapse stays past it.
        """
        last = [place[-1].u for place in sorted(self.untested, key=len)]
        u = np.array(last).reshape(-1, dimension) + 1e-12
        u *= 1 + _STEP / np.linalg.norm(u, axis=1, keepdims=True)
        return u[nearest_distance(u, pending) > SAME_PLACE]


def _by_place(runs: Sequence[Run]) -> list[list[Run]]:
    places: list[list[Run]] = []
    for run in runs:
        beside = (place for place in places if math.dist(place[-1].u, run.u) < SAME_PLACE)
        if place := next(beside, None):
            place.append(run)
        else:
            places.append([run])
    return places
