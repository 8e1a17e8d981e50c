"""The probabilities of a curve, each as a sample on the fit. All take a fit's `Updating`."""

import functools

import attrs
import numpy as np
from scipy import special

from abpce_core import Array
from abpce_questions._curves.axis import Axis
from abpce_questions._weighing.updating import Answer, Updating

_INNER_KNOTS, _MOST_KNOTS, _GAP = 2, 10, 1.2  # of the search; the gap is in beta
_INSIDE = (
    2.6  # the score of a search's outer knots: runs at the very ends would look like far probes
)
_VALUES = 200_000  # of histories at a time


def at_level(axis: Axis, level: float, updating: Updating, rng: np.random.Generator) -> Answer:
    return updating.probability(lambda _: axis.scores(np.array([level])), rng)


def likeliest_level(axis: Axis, updating: Updating, rng: np.random.Generator) -> list[float]:
    """Where failures gather, and where doubt does. Even knots could miss a peak or an island."""
    everywhere = updating.probability(lambda _: None, rng)
    groups = [everywhere.failures, *(doubt.u for doubt in everywhere.doubts[:1])]
    column = updating.histories.scene.level_column
    scores = [np.sort(u[:, column])[len(u) // 2] for u in groups if len(u)]
    return [float(x) for x in axis.marginal.from_score(np.array(scores))]


def whole_curve(
    axis: Axis, smallest: float, updating: Updating, rng: np.random.Generator
) -> Answer:
    """One answer that stands for all: the rarest Pf, with the doubt of the least known level.

    So the loop probes as far out as the rarest end needs, and stops when every level is known.
    """

    @functools.cache
    def answer(level: float) -> Answer:
        return updating.probability(lambda _: axis.scores(np.array([level]), _INSIDE), rng)

    # The inner knots move from fit to fit, or the runs would gather at them and leave gaps.
    inner = (np.arange(_INNER_KNOTS) + rng.uniform(0.1, 0.9, _INNER_KNOTS)) / _INNER_KNOTS
    first = [axis.low, axis.high, *(axis.low + inner * (axis.high - axis.low))]
    first += likeliest_level(axis, updating, rng)
    knots = axis.knots(lambda x: answer(x).pf[0], first, smallest, gap=_GAP, most=_MOST_KNOTS)
    answers = [*map(answer, knots)]
    found = np.array([each.pf[0] for each in answers])
    units = np.maximum(found, smallest)
    rarest = 2.0 ** np.floor(np.log2(units.min()))  # rounded, so that moving knots leave it alone
    doubts = [
        attrs.evolve(doubt, size=doubt.size * rarest / unit)
        for each, unit in zip(answers, units, strict=True)
        for doubt in each.doubts
    ]
    failures = np.vstack([each.failures for each in answers])
    if found.max() < smallest:  # which is no answer, but a reason to look elsewhere
        highest = np.max([each.pf for each in answers], axis=0)
        highest[highest < smallest] = 0.0
        return Answer(highest, np.inf, doubts if highest.any() else [], failures[:0])
    changes = np.array([each.pf - each.pf[0] for each in answers]) / units[:, None]
    worst = np.ptp(np.quantile(changes[:, 1:], [0.025, 0.975], axis=1), axis=0).argmax()
    pf = (rarest * (1 + changes[worst])).clip(0, 1)
    return Answer(pf, min(each.cov for each in answers), doubts, failures)


def _other_failures(
    axis: Axis, scores: Array, updating: Updating, rng: np.random.Generator, h: Array, own: Array
) -> Array:
    """How often each history fails at these levels, apart from its `own`."""
    histories, counts = updating.histories, []
    anew = histories.anew if axis.steps is not None else []
    for rows in np.array_split(np.arange(len(h)), 1 + len(h) * len(scores) // _VALUES):
        u = histories.point(np.repeat(h[rows], len(scores), axis=0), np.tile(scores, len(rows)))
        u[:, anew] = rng.standard_normal((len(u), len(anew)))
        fails = histories.limit_state.predict(u).reshape(len(rows), -1) <= 0
        counts.append((fails & (scores != own[rows, None])).sum(axis=1))
    return np.concatenate(counts)


def cumulative(axis: Axis, level: float, updating: Updating, rng: np.random.Generator) -> Answer:
    """Failure in any of n steps is n E[fails in a step drawn at random / the steps that fail].

    So only histories that fail somewhere are drawn in full (Owen, Maximov and Chertkov 2019).
    """
    scores, column = (
        np.unique(axis.scores(axis.up_to(level))),
        updating.histories.scene.level_column,
    )

    def drawn_step(h: Array) -> Array:
        rows = (special.ndtr(h[:, column]) * len(scores)).astype(np.intp)
        return np.asarray(scores[rows.clip(max=len(scores) - 1)])

    def share(h: Array) -> Array:
        return len(scores) / (1 + _other_failures(axis, scores, updating, rng, h, drawn_step(h)))

    return updating.probability(drawn_step, rng, share)


def first_failure(axis: Axis, level: float, updating: Updating, rng: np.random.Generator) -> Answer:
    """Failure in this step, and in none before."""
    scores = axis.scores(axis.up_to(level))

    def share(h: Array) -> Array:
        own = np.full(len(h), scores[-1])
        return np.where(_other_failures(axis, scores, updating, rng, h, own) == 0, 1.0, 0.0)

    return updating.probability(lambda _: scores[-1:], rng, share)
