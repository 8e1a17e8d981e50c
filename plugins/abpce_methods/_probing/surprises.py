"""What a probe that failed against its forecast may mean, and the runs that tell.

The mode that it met is a plane with the probe beyond it, and all safe runs before it. Most such
planes are far out and cannot matter. Runs that split the others find the mode, or rule them out.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from abpce_core import Array, nearest_distance
from abpce_methods._probing.coverage import SAME_PLACE, Coverage
from abpce_methods._probit import Signs

NEGLIGIBLE = 0.05  # of Pf: a mode that is surely smaller enters the interval, and is left
SURE = 0.9
_PLANES, _CANDIDATES = 1000, 600
_USUAL_EXCESS, _EXCESS_DEVIATION = 0.7, 1.0  # of a mode's distance over beta, before any run
_BLUR, _BEND = 0.1, 0.008  # a real mode departs from its plane, the more with the squared radius
_BINDING = 120  # safe runs that lie most towards a surprise; the others say little of its mode
_SAME_MODE = 0.05  # a failure that the planes of a mode give this chance is counted as its own
_SPREADS = 1.0, 1.5, 2.2, 3.0  # of candidates along a plane; wider ones tell more of its direction
_AT_ONCE, _ALIKE = 16, 2.0  # runs for a batch, and the distance within which two tell the same
_RUNS_FOR_EACH_INPUT, _SPARE_RUNS = 4, 16  # to spend on one mode; each sign tells only one bit


def _blur(u: Array) -> Array:
    return _BLUR + _BEND * (u**2).sum(axis=1)


class Mode:
    """Planes that are equally likely, given that these `rows` of the surprises lie beyond them.

    They are draws of c(u) = b - a u given its signs, with normal priors on a and b.

    Attributes
    ----------
    normals, distances : arrays (P, D) and (P,)
    shares : array (P,)
        The probability beyond each plane, over Pf.
    unknown : array (P,)
        The part of that which the fit calls safe.
    bound : float
        What the mode may add to Pf, as a share of that.
    is_in_the_fit : bool
        Whether the fit has most of it, so that the ordinary search can take over.
    gives_values : bool
        Whether its runs gave numbers, and not only signs.
    """

    def __init__(self, coverage: Coverage, rows: list[int], rng: np.random.Generator) -> None:
        failed, dimension = coverage.surprises[rows], coverage.learned.shape[1]
        safe = coverage.safe[np.argsort(-coverage.safe @ failed.mean(axis=0))[:_BINDING]]
        u, side = np.vstack([failed, safe]), np.repeat([-1.0, 1.0], [len(failed), len(safe)])
        usual = coverage.beta + _USUAL_EXCESS
        terms = np.column_stack(
            [np.full(len(u), _EXCESS_DEVIATION), -u @ coverage.learned / dimension**0.5]
        )
        signs = Signs(side[:, None] * terms, side * usual, _blur(u))
        weights = signs.update(rng.standard_normal((1 + dimension, _PLANES)), rng)
        slopes = np.linalg.norm(weights[1:], axis=0)
        normals = (coverage.learned @ weights[1:] / slopes).T
        distances = (usual + _EXCESS_DEVIATION * weights[0]) * dimension**0.5 / slopes
        shares = special.ndtr(-distances) / coverage.pf
        # One point beyond each plane stands for all: the median one, moved along the plane.
        depths = -special.ndtri(special.ndtr(-np.minimum(distances, 30)) / 2)
        beyond = _on_planes(normals, depths, rng.standard_normal(normals.shape))
        unknown = shares * (coverage.limit_state.predict(beyond) > 0)
        self.normals, self.distances, self.shares, self.unknown = (
            normals,
            distances,
            shares,
            unknown,
        )
        self.bound = float(np.quantile(unknown, SURE))
        self.is_in_the_fit = np.minimum(unknown, 1).sum() < np.minimum(shares, 1).sum() / 2
        values = coverage.values[nearest_distance(coverage.told, failed) < SAME_PLACE]
        self.gives_values = np.isfinite(values).all()
        most_runs = _SPARE_RUNS + _RUNS_FOR_EACH_INPUT * normals.shape[1]
        has_runs_left = coverage.probes_since[rows[0]] < most_runs
        self.wants_runs = self.bound > NEGLIGIBLE and has_runs_left

    def chances(self, u: Array) -> Array:
        """That each point fails, under each plane: shape (n, P)."""
        return special.ndtr((u @ self.normals.T - self.distances) / _blur(u)[:, None])


def _on_planes(normals: Array, distances: Array, points: Array) -> Array:
    """Each point, projected onto its plane."""
    return points + normals * (distances - (points * normals).sum(axis=1))[:, None]


def modes_met(coverage: Coverage) -> Iterator[Mode]:
    """One for the oldest surprise and all that its planes account for, and so on for the rest."""
    left = list(range(len(coverage.surprises))) if coverage.pf > 0 else []
    rng = np.random.default_rng(len(left))  # so that a stop and its result agree
    while left:
        own: list[int] = []
        joining = left[:1]
        while joining:
            own, left = own + joining, [row for row in left if row not in joining]
            mode = Mode(coverage, own, rng)
            chances = mode.chances(coverage.surprises[left]).mean(axis=1)
            joining = [row for row, p in zip(left, chances, strict=True) if p > _SAME_MODE]
        yield mode


def informative_runs(
    mode: Mode, coverage: Coverage, pending: Array, rng: np.random.Generator
) -> Array:
    """The points whose signs say most about the planes that would matter, the best first.

    That is the mutual information of sign and plane (Houlsby et al. 2011).
    """
    weights = np.minimum(mode.shares, NEGLIGIBLE)
    weights /= weights.sum()
    planes = rng.choice(len(weights), _CANDIDATES, p=weights)
    # A value tells more than any sign, but the fit uses it only if it lies near the other runs.
    is_to_be_learned = mode.gives_values and np.median(mode.unknown) > NEGLIGIBLE
    spreads = _SPREADS[:1] if is_to_be_learned else _SPREADS
    along = rng.choice(spreads, (_CANDIDATES, 1)) * rng.standard_normal(mode.normals[planes].shape)
    u = _on_planes(mode.normals[planes], mode.distances[planes], along).clip(
        -coverage.box, coverage.box
    )
    u = u[coverage.limit_state.predict(u) > 0]
    chances = mode.chances(u)
    information = _entropy(chances @ weights) - _entropy(chances) @ weights
    room, chosen = nearest_distance(u, pending), u[:0]
    for _ in range(min(len(u), _AT_ONCE)):
        chosen = np.vstack([chosen, u[(-information * np.expm1(-room / _ALIKE)).argmax()]])
        room = np.minimum(room, nearest_distance(u, chosen[-1:]))
    return chosen


def _entropy(p: Array) -> Array:
    return special.entr(p) + special.entr(np.maximum(1 - p, 0))
