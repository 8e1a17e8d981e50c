"""Probes at the corners of a box, which meet unseen modes in any number of dimensions.

With every input at +-s, the distance of a corner along a random direction is about normal with the
deviation s. So a corner lies beyond a plane at beta with the chance Phi(-beta / s), which is about
one in six. A point on a sphere would see less with each further input.
"""

import math

import numpy as np

from abpce_core import Array
from abpce_methods._arrays import Mask, norms
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._probing import neighbours
from abpce_methods._probing.coverage import Coverage
from abpce_methods._probing.regions import Regions
from abpce_methods._slope import gradients_of
from abpce_methods.unseen import directions

_PLANES, _CORNERS = 3000, 150  # planes to meet, and corners to choose from besides their mirrors
# A probe keeps a share of g at the median clear, since a forecast is the rougher the further out.
_MARGIN_FOR_RADIUS, _MARGINS = 0.02, (0.2, 0.5)
_RETREATS, _RETREAT = 8, 0.25  # steps, and the share by which the most harmful input goes back
_WORST_CHANCE = 0.08  # of a probe, half the usual: where probes see less, the search gives up


def most_probes(wanted: float) -> int:
    """How many of the worst probes would give this chance of detection."""
    return math.ceil(math.log1p(-wanted) / math.log1p(-_WORST_CHANCE))


def probes(
    coverage: Coverage,
    pending: Array,
    fewest: int,
    most: int,
    wanted: float,
    rng: np.random.Generator,
) -> Array:
    """As few, from `fewest` to `most`, as raise the chance of detection to `wanted`.

    Those for neighbours of the known modes come first. Each of the others is the corner that meets
    most of the planes which no run has met.
    """
    chosen = neighbours.probes(coverage, pending, wanted, rng.spawn(1)[0])[:most]

    def tests() -> Array:
        return np.vstack([coverage.tests, pending, chosen])

    def are_enough() -> bool:
        return len(chosen) >= fewest and (
            len(chosen) >= most or coverage.detection(tests()) >= wanted
        )

    if are_enough():
        return chosen
    normals = directions(_PLANES, coverage.learned.shape[1], rng) @ coverage.learned.T
    planes = Regions.beyond(normals, coverage.beta, coverage).unmet_by(tests())
    known, missing = np.vstack([coverage.told, pending, chosen]), max(fewest - len(chosen), 0)
    u = _candidates(coverage, normals[np.argsort(-planes.odds, kind="stable")], known, missing, rng)
    for probe in planes.probes(u, known):
        if are_enough() or (len(chosen) >= fewest and probe.gain <= _WORST_CHANCE * probe.unmet):
            break
        chosen = np.vstack([chosen, probe.u])
    return chosen


def _candidates(
    coverage: Coverage, normals: Array, known: Array, fewest: int, rng: np.random.Generator
) -> Array:
    """Corners along the first of these normals and the furthest runs, and opposite them."""
    outermost = known[np.argsort(-norms(known))[:_CORNERS]]
    aims = np.vstack([normals[:_CORNERS], outermost])
    is_learned = np.abs(coverage.learned).max(axis=1) > 1e-9
    signs = np.unique(np.where(np.vstack([aims, -aims]) > 0, 1.0, -1.0) * is_learned, axis=0)
    u = _made_safe(coverage.box * signs, coverage.limit_state)
    if len(u) < fewest + len(known):  # few inputs have few corners, which may all be run
        inside = rng.uniform(-coverage.box, coverage.box, (max(_CORNERS, fewest), u.shape[1]))
        u = np.vstack([u, _made_safe(inside, coverage.limit_state)])
    return coverage.snapped(u)


def are_clear(u: Array, limit_state: LimitState) -> Mask:
    """Whether each point is forecast to be as safe as a probe must be."""
    g = limit_state.predict(np.vstack([np.zeros(u.shape[1]), u]))
    return g[1:] > np.clip(_MARGIN_FOR_RADIUS * norms(u), *_MARGINS) * max(g[0], 0.0)


def _made_safe(u: Array, limit_state: LimitState) -> Array:
    """The points, with the inputs that make a known mode fail moved back towards the median.

    A run that fails by a known mode cannot reveal another.
    """
    u, smooth = u.copy(), limit_state.smooth()
    for _ in range(_RETREATS):
        rows = np.flatnonzero(~are_clear(u, limit_state))
        if len(rows) == 0:
            break
        harm = np.maximum(-gradients_of(smooth.predict, u[rows]) * u[rows], 0) + 1e-300
        u[rows] *= 1 - _RETREAT * harm / harm.max(axis=1, keepdims=True)
    is_safe = limit_state.predict(u) > 0
    return u[is_safe] if is_safe.any() else u
