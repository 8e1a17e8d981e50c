"""Probes for an unseen mode that shares its loads with a known one.

Such a neighbour is a plane that is tilted a little from the known limit state. It adds to Pf only
to one side of the design point, in a wedge that no corner reaches. A long search has runs there. A
short one gets a few probes, far to the sides and only just safe.
"""

import itertools

import numpy as np

from abpce_core import Array
from abpce_methods._arrays import norms, unit_rows
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.regions import Regions, points_of
from abpce_methods._slope import gradients_of

_PLANES, _PAIRS = 1000, 30  # planes to meet, and mirrored pairs of probes to choose from
_ON_THE_LIMIT = 6  # runs, at which the directions of the known modes are taken
_TILTS = 0.2, 0.8  # in radians: correlations with the known mode from 0.98 to 0.7
_FURTHER_OUT = 0.2  # than beta: a neighbour is about half as likely, and adds a tenth or more
_LEAST_GAIN = 0.1  # the share of the neighbours that a probe must meet: that allows about four
_SPREADS, _MARGIN = 3.0, 0.03  # a probe is safe by these, and by this share of g at the median
_DEPTHS = np.linspace(-1.5, 1.5, 21)  # beyond beta, among which the last safe one is sought


def probes(coverage: Coverage, pending: Array, wanted: float, rng: np.random.Generator) -> Array:
    """The best first. A low `wanted` chance of detection gets fewer."""
    known = _known_directions(coverage)
    if not wanted or len(known) == 0 or coverage.learned.shape[1] < 2:
        return pending[:0]
    leaning = known[rng.integers(len(known), size=_PLANES)]
    tilts = rng.uniform(*_TILTS, (_PLANES, 1))
    sideways = unit_rows(_across(rng.standard_normal(leaning.shape), leaning, coverage))
    normals = np.cos(tilts) * leaning + np.sin(tilts) * sideways
    wedges = Regions.beyond(normals, coverage.beta + _FURTHER_OUT, coverage)
    wedges = wedges.unmet_by(np.vstack([coverage.looked, pending]))
    worth_a_run = max(1 - wanted, _LEAST_GAIN)
    if wedges.odds.sum() < worth_a_run:
        return pending[:0]
    u = _only_just_safe(known[rng.integers(len(known), size=_PAIRS)], coverage, rng)
    found = wedges.probes(u, np.vstack([coverage.told, pending]))
    return points_of(itertools.takewhile(lambda p: p.gain >= worth_a_run, found), None, u.shape[1])


def _across(vectors: Array, directions: Array, coverage: Coverage) -> Array:
    """The part of each that the model sees, and that is at right angles to its direction."""
    vectors = vectors @ coverage.learned @ coverage.learned.T
    return vectors - directions * (vectors * directions).sum(axis=1, keepdims=True)


def _known_directions(coverage: Coverage) -> Array:
    nearest = np.argsort(np.abs(coverage.limit_state.predict(coverage.told)))[:_ON_THE_LIMIT]
    slopes = gradients_of(coverage.limit_state.smooth().predict, coverage.told[nearest])
    directions = unit_rows(-slopes @ coverage.learned @ coverage.learned.T)
    return directions[norms(directions) > 0.5]


def _only_just_safe(known: Array, coverage: Coverage, rng: np.random.Generator) -> Array:
    """Corners of the box, moved along these directions as far as they are surely safe."""
    state, dimension = coverage.limit_state, known.shape[1]
    sides = _across(rng.choice([-coverage.box, coverage.box], known.shape), known, coverage)
    sides, known = np.vstack([sides, -sides]), np.vstack([known, known])
    ways = (sides + (coverage.beta + _DEPTHS)[:, None, None] * known).clip(
        -coverage.box, coverage.box
    )
    u = coverage.snapped(ways.reshape(-1, dimension))
    margin = _MARGIN * max(state.predict(np.zeros((1, dimension)))[0], 0.0)
    is_safe = state.predict(u) - _SPREADS * state.replicates(u).std(axis=1) > margin
    steps = np.cumprod(is_safe.reshape(ways.shape[:2]), axis=0).sum(axis=0)
    rows = np.flatnonzero(steps)
    return u.reshape(ways.shape)[steps[rows] - 1, rows]
