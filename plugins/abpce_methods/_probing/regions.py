"""What no run has shown: failure regions that may be there, and the probes that would meet them.

Planes, wedges and islands are all a sample of regions, each with its odds. A run has met those
that hold it. The next probe is the candidate that meets the greatest odds among the rest, which is
the greedy rule for a set cover (Chvatal 1979).
"""

import itertools
from collections.abc import Callable, Iterator

import attrs
import numpy as np

from abpce_core import Array, nearest_distance
from abpce_methods._arrays import Mask, blocks
from abpce_methods._probing.coverage import Coverage, new_places


@attrs.frozen(eq=False)
class Probe:
    u: Array  # (D,)
    gain: float  # the odds of the regions that it is the first to meet
    unmet: float  # those of all that were left before it


@attrs.frozen(eq=False)
class Regions:
    odds: Array  # (R,)
    hold: Callable[[Array], Mask]  # for points (n, D), which regions hold each: shape (n, R)

    @classmethod
    def beyond(cls, normals: Array, distance: float, coverage: Coverage) -> "Regions":
        """Planes that are equally likely."""
        odds = np.full(len(normals), 1 / len(normals))
        return cls(odds, lambda u: coverage.as_reached(u) @ normals.T >= distance)

    def unmet_by(self, runs: Array) -> "Regions":
        is_met = np.zeros(len(self.odds), dtype=bool)
        for part in blocks(runs):
            is_met |= self.hold(part).any(axis=0)
        return Regions(self.odds * ~is_met, self.hold)

    def probes(self, candidates: Array, known: Array) -> Iterator[Probe]:
        """The best first. A tie goes to the one furthest from the `known` points."""
        u = new_places(candidates, known)
        meets, odds, room = self.hold(u), self.odds, nearest_distance(u, known)
        for _ in u:
            gains = meets @ odds
            best = np.lexsort((room, gains.round(12)))[-1]
            yield Probe(u[best], gains[best], odds.sum())
            odds, room = odds * ~meets[best], np.minimum(room, nearest_distance(u, u[[best]]))


def points_of(probes: Iterator[Probe], most: int | None, dimension: int) -> Array:
    return np.reshape([probe.u for probe in itertools.islice(probes, most)], (-1, dimension))
