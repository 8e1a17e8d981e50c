"""From a weighted sample to an estimate: the part that the sampling estimators share."""

import math
from typing import TypeVar

import attrs
import numpy as np
from numpy.typing import NDArray

from abpce_core import Array, Estimate, LimitState, Pool, Tally

Rows = NDArray[np.intp]
_Points = TypeVar("_Points", Array, Rows)

_CANDIDATES = 2000  # about the most that a learning function is offered
_NEAREST = 200  # offered beside a margin that has fewer points than this
FAILURES = 200  # equally likely failing points that an estimate carries
_UNDERFLOWS = 1e-140  # the squares of smaller weights are lost
_LIGHTEST = 20_000  # a point beside the margin is offered only if it weighs Pf over this


@attrs.frozen(eq=False)
class WeightedTally(Tally):
    factors: Array  # (n,) by which each failure of the best prediction counts


def thin(weights: Array, most: int, floor: float, rng: np.random.Generator) -> tuple[Rows, Array]:
    """Rows and new weights of about `most` points that stand for all, none lighter than `floor`.

    Systematic sampling keeps each with the probability min(weight / unit, 1). Dividing its weight
    by that leaves sums unbiased (Horvitz and Thompson 1952).
    """
    unit = max(weights.sum() / most, floor, 1e-300)
    steps = np.floor(np.cumsum(np.minimum(weights / unit, 1)) + rng.random())
    rows = np.flatnonzero(np.diff(steps, prepend=0))
    return rows, np.maximum(weights[rows], unit)


def _thin_equal(count: int, most: int, rng: np.random.Generator) -> tuple[Rows, Array]:
    """`thin` for `count` points of weight 1, without a pass over them."""
    unit, start = max(count / most, 1), rng.random()
    steps = np.arange(1, int(count / unit + start) + 1)
    rows = np.minimum(np.ceil((steps - start) * unit).astype(np.intp), count) - 1
    return rows, np.full(len(rows), float(unit))


def thin_evenly(weights: Array, rng: np.random.Generator) -> tuple[Rows, Array]:
    """Thins to nearly equal weights, as in a plain Monte Carlo pool.

    A learning function that ignores weights then spends its runs where the probability is.
    """
    rising = np.sort(weights)
    typical = equally_likely(rising, rising, 4, rng)[2:3].sum()  # in the third quarter of the mass
    return thin(weights, _CANDIDATES, min(typical, weights.sum() / 50), rng)


def equally_likely(u: _Points, weights: Array, count: int, rng: np.random.Generator) -> _Points:
    """`count` of the points by systematic resampling (Kitagawa 1996); none without weight."""
    if weights.sum() == 0:
        return u[:0]
    steps = (np.arange(count) + rng.random()) / count * weights.sum()
    return u[np.searchsorted(np.cumsum(weights)[:-1], steps)]


class Sample:
    """Adds up blocks of points, keeping only the few that are needed later."""

    def __init__(self, limit_state: LimitState, rng: np.random.Generator) -> None:
        self._limit_state, self._rng = limit_state, rng
        self.size = 0
        self._sum = self._sum_of_squares = 0.0
        self._replicate_sums = np.zeros(limit_state.n_replicates)
        self._margin: list[tuple[Array, Array]] = []
        self._failures: list[tuple[Array, Array]] = []
        self._nearest: list[tuple[Array, Array, Array]] = []

    def add(self, pool: Pool, weights: Array | None = None, size: int = 0) -> float:
        """Adds a block that counts as `size` draws, by default its length; returns its own Pf.

        Weights are likelihood ratios, 1 by default.
        """
        tally = self._limit_state.tally(pool, weights)
        if isinstance(tally, WeightedTally):
            weights = tally.factors if weights is None else weights * tally.factors
        equal = weights is None
        weights = np.broadcast_to(1.0, len(pool)) if weights is None else weights
        failing, voted = np.flatnonzero(tally.best <= 0), tally.votes != 0
        margin = np.flatnonzero(voted & (tally.votes != self._limit_state.n_replicates))
        self.size += size or len(pool)
        self._sum += (mass := float(weights[failing].sum()))
        self._sum_of_squares += float((weights[failing] ** 2).sum())
        self._replicate_sums += tally.replicate_mass
        for kept, rows in ((self._margin, margin), (self._failures, failing)):
            chosen, heavier = (
                _thin_equal(len(rows), _CANDIDATES, self._rng)
                if equal
                else thin(weights[rows], _CANDIDATES, 0, self._rng)
            )
            kept.append((pool.points(rows[chosen]), heavier))
        if len(margin) < _NEAREST:
            # Ties, as on a flat surrogate, go to the points furthest out.
            gap = np.abs(tally.best)
            gap[margin] = np.inf
            if not voted.any() and np.ptp(tally.best) <= 1e-12 * gap[0]:
                gap = -np.abs(pool.columns).max(axis=0).astype(np.float64)
            rows = _smallest(gap, _NEAREST)
            self._nearest.append((pool.points(rows), weights[rows], gap[rows]))
        return mass / (size or len(pool))

    @property
    def pf(self) -> float:
        return min(self._sum / self.size, 1.0)

    @property
    def masses(self) -> Array:
        """Of the best prediction and then of each replicate. Under a weight they may exceed 1."""
        return np.append(self._sum / self.size, self._replicate_sums / self.size)

    @property
    def cov(self) -> float:
        """sqrt(sum w^2 / (sum w)^2 - 1 / n) over the failing weights, for n independent draws."""
        if self._sum < _UNDERFLOWS:
            return math.inf
        return math.sqrt(max(self._sum_of_squares / self._sum**2 - 1 / self.size, 0))

    @property
    def disagreement(self) -> float:
        """The replicates' 95 % range, relative to Pf."""
        return float(np.ptp(np.quantile(self._replicate_sums, [0.025, 0.975])) / self._sum)

    def failures(self, count: int) -> Array:
        u, weights = map(np.concatenate, zip(*self._failures, strict=True))
        return equally_likely(u, weights, count, self._rng)

    def estimate(self, resolution: float, cov: float | None = None) -> Estimate:
        u, weights = map(np.concatenate, zip(*self._margin, strict=True))
        rows, weights = thin_evenly(weights, self._rng)
        u = u[rows]
        if len(u) < _NEAREST // 10 and self._nearest:
            near, heavy, gap = map(np.concatenate, zip(*self._nearest, strict=True))
            likely = heavy >= min(self._sum / _LIGHTEST, heavy.max())
            rows = _smallest(np.where(likely, gap, np.inf), _NEAREST)
            u, weights = np.vstack([u, near[rows]]), np.concatenate([weights, heavy[rows]])
        return Estimate(
            pf=self.pf,
            replicate_pf=np.minimum(self._replicate_sums / self.size, 1.0),
            cov=self.cov if cov is None else cov,
            candidates=u,
            weights=weights / self.size,
            failures=self.failures(FAILURES),
            resolution=resolution,
        )


def _smallest(values: Array, count: int) -> Rows:
    """The rows of the `count` smallest finite values."""
    # A cut-off from a part of the values spares a partition of them all.
    part = values[: max(len(values) // 16, count)]
    limit = np.partition(part, count - 1)[count - 1] if len(part) >= count else np.inf
    rows = np.flatnonzero((values <= limit) & (values < np.inf))
    return rows[np.argsort(values[rows], kind="stable")[:count]]
