"""The probabilities of a curve, each as a sample on the fit. All take a fit's `Updating`."""

import functools

import attrs
import numpy as np
from scipy import special

from abpce_core import Array
from abpce_methods.unseen import directions
from abpce_questions._curves.axis import Axis
from abpce_questions._events.updating import Answer, Doubt, Updating

_INNER_KNOTS, _MOST_KNOTS, _GAP = 2, 10, 1.2  # of the search; the gap is in beta
_TABLE_KNOTS, _MOST_TABLE_KNOTS, _TABLE_GAP = 11, 33, 0.5  # at first, at most, and in beta
_INSIDE = 2.6  # the score of a search's outer knots: runs at the ends would look like far probes
_FAR = 6.0  # in beta
_OFFERED = 30  # points, so few that the furthest from all runs is not at an end
_VALUES = 200_000  # of histories at a time


def _likeliest_level(axis: Axis, updating: Updating) -> list[float]:
    """Where failures gather, and where doubt does. Even knots could miss a peak or an island."""
    everywhere = updating.probability()
    groups = [everywhere.failures, *(doubt.u for doubt in everywhere.doubts[:1])]
    column = updating.histories.event.level_column
    scores = [np.sort(u[:, column])[len(u) // 2] for u in groups if len(u)]
    return [float(x) for x in axis.marginal.from_score(np.array(scores))]


def at_level(axis: Axis, level: float, final: bool, updating: Updating) -> Answer:
    """Those of the table are not `final`, and are sampled once."""
    known = {} if final else updating.table
    if level not in known:
        known[level] = updating.anew(final).probability(lambda _: axis.scores(np.array([level])))
    return known[level]


def first_levels(axis: Axis) -> list[float]:
    """Of a table: even ones, and the second and fourth step, in which a cumulative Pf doubles."""
    early = np.empty(0) if axis.steps is None else axis.steps[1:4:2]
    even = np.linspace(axis.low, axis.high, _TABLE_KNOTS)
    return sorted(set(axis.nearest(np.append(even, early)).tolist()))


def _table(axis: Axis, smallest: float, updating: Updating) -> list[Answer]:
    """With more levels where the curve is steep, and one at any peak."""

    def pf_at(level: float) -> float:
        return at_level(axis, level, False, updating).pf[0]

    first = first_levels(axis)
    highest = max(map(pf_at, first))
    for peak in axis.nearest(np.array(_likeliest_level(axis, updating.anew(False))[:1])).tolist():
        if pf_at(peak) > highest:
            first.append(peak)
    knots = axis.knots(pf_at, first, smallest, gap=_TABLE_GAP, most=_MOST_TABLE_KNOTS)
    updating.table = {level: updating.table[level] for level in knots}
    return [*updating.table.values()]


def _at_moving_knots(axis: Axis, smallest: float, updating: Updating) -> list[Answer]:
    """The inner knots move from fit to fit, or the runs would gather at them and leave gaps."""

    @functools.cache
    def answer(level: float) -> Answer:
        return updating.probability(lambda _: axis.scores(np.array([level]), _INSIDE))

    inner = (np.arange(_INNER_KNOTS) + updating.rng.uniform(0.1, 0.9, _INNER_KNOTS)) / _INNER_KNOTS
    first = [axis.low, axis.high, *(axis.low + inner * (axis.high - axis.low))]
    first += _likeliest_level(axis, updating)
    knots = axis.knots(lambda x: answer(x).pf[0], first, smallest, gap=_GAP, most=_MOST_KNOTS)
    return [*map(answer, knots)]


def whole_curve(axis: Axis, smallest: float, updating: Updating) -> Answer:
    """One answer that stands for all: the rarest Pf, with the doubt of the least known level.

    So the loop probes as far out as the rarest end needs, and stops when every level is known.
    """
    answers = (_table if updating.is_final else _at_moving_knots)(axis, smallest, updating)
    found = np.array([each.pf[0] for each in answers])
    units = np.maximum(found, smallest)
    rarest = 2.0 ** np.floor(np.log2(units.min()))  # rounded, so that moving knots leave it alone

    def of_all(kind: str) -> list[Doubt]:
        pairs = zip(answers, units, strict=True)
        return [
            attrs.evolve(doubt, size=doubt.size * rarest / unit)
            for each, unit in pairs
            for doubt in getattr(each, kind)
        ]

    doubts = of_all("doubts"), of_all("observation_doubts")
    failures = np.vstack([each.failures for each in answers])
    if found.max() < smallest:  # which is no answer, but a reason to look elsewhere
        highest = np.max([each.pf for each in answers], axis=0)
        highest[highest < smallest] = 0.0
        doubts = doubts if highest.any() else ([], [])
        return Answer(highest, np.inf, *doubts, failures[:0], _anywhere(updating))
    changes = np.array([each.pf - each.pf[0] for each in answers]) / units[:, None]
    worst = np.ptp(np.quantile(changes[:, 1:], [0.025, 0.975], axis=1), axis=0).argmax()
    pf = (rarest * (1 + changes[worst])).clip(0, 1)
    served = [each for each in answers if each.pf[0] >= smallest]
    elsewhere = np.vstack([each.elsewhere[:_OFFERED] for each in served])
    return Answer(pf, max(each.cov for each in served), *doubts, failures, elsewhere)


def _anywhere(updating: Updating) -> Array:
    """Points at any level, out to where a rare failure would lie."""
    rng, histories = updating.rng, updating.histories
    dimension, column = histories.limit_state.dimension, histories.event.level_column
    radii = np.hypot(_FAR * np.sqrt(rng.random((_OFFERED, 1))), max(dimension - 2, 0) ** 0.5)
    levels = special.ndtri((np.arange(_OFFERED) + 0.5) / _OFFERED)
    others: Array = radii * directions(_OFFERED, dimension - 1, rng)
    return np.insert(others, column, levels, axis=1)


def _other_failures(axis: Axis, scores: Array, updating: Updating, h: Array, own: Array) -> Array:
    """How often each history fails at these levels, apart from its `own`."""
    histories, counts = updating.histories, []
    anew = histories.anew if axis.steps is not None else []
    for rows in np.array_split(np.arange(len(h)), 1 + len(h) * len(scores) // _VALUES):
        u = histories.point(np.repeat(h[rows], len(scores), axis=0), np.tile(scores, len(rows)))
        u[:, anew] = updating.rng.standard_normal((len(u), len(anew)))
        fails = histories.limit_state.predict(u).reshape(len(rows), -1) <= 0
        counts.append((fails & (scores != own[rows, None])).sum(axis=1))
    return np.concatenate(counts)


def cumulative(axis: Axis, level: float, final: bool, updating: Updating) -> Answer:
    """Failure in any of n steps is n E[fails in a step drawn at random / the steps that fail].

    So only histories that fail somewhere are drawn in full (Owen, Maximov and Chertkov 2019).
    """
    updating, scores = updating.anew(final), np.unique(axis.scores(axis.up_to(level)))
    column = updating.histories.event.level_column

    def drawn_step(h: Array) -> Array:
        rows = (special.ndtr(h[:, column]) * len(scores)).astype(np.intp)
        return scores[rows.clip(max=len(scores) - 1)]

    def share(h: Array) -> Array:
        return len(scores) / (1 + _other_failures(axis, scores, updating, h, drawn_step(h)))

    return updating.probability(drawn_step, share)


def first_failure(axis: Axis, level: float, final: bool, updating: Updating) -> Answer:
    """Failure in this step, and in none before."""
    updating, scores = updating.anew(final), axis.scores(axis.up_to(level))

    def share(h: Array) -> Array:
        own = np.full(len(h), scores[-1])
        return np.where(_other_failures(axis, scores, updating, h, own) == 0, 1.0, 0.0)

    at = updating.table.get(level)
    return updating.probability(lambda _: scores[-1:], share, at and at.density)
