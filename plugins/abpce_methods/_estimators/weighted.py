"""Failure under a weight, in a form that importance sampling takes like any other limit state."""

from collections.abc import Callable

import attrs
import numpy as np

from abpce_core import Array, Draws, LimitState, Pool, Tally
from abpce_methods._estimators.regions import failure_regions
from abpce_methods._estimators.sample import Rows, WeightedTally
from abpce_methods._estimators.tempering import Function, Narrow, temper
from abpce_methods._fits.fit import Fit


@attrs.frozen(eq=False)
class Weighted(Fit):
    """For replicate b, E[1{g_b <= 0} w_b]. Its predictions only lead the way to what counts.

    Attributes
    ----------
    g : LimitState
    weight : function
        Of points: shape (n, 1 + B) or (n, 1), the best prediction's first.
    conditions : list of functions
        Each is at most 0 where the best weight is not 0.
    log_likelihood : function, optional
        The smooth part of the best weight.
    posterior : array, optional
        Equally likely points under that part.
    hints : function, optional
        Gives further failing points, for the regions that were found.
    """

    g: LimitState
    weight: Function
    conditions: list[Function]
    log_likelihood: Function | None = None
    posterior: Array | None = None
    hints: Callable[["Weighted", list[Array]], list[Array]] | None = None

    def _within(self, g: Array, u: Array) -> Array:
        return np.max([g, *(condition(u) for condition in self.conditions)], axis=0)

    def predict(self, u: Array) -> Array:
        return self._within(self.g.predict(u), u)

    def lowest(self, u: Array) -> Array:
        return self._within(self.g.lowest(u), u)

    def replicates(self, u: Array) -> Array:
        return self.g.replicates(u)

    def tally(self, pool: Pool, weights: Array | None) -> Tally:
        plain = self.g.tally(pool)
        rows = np.flatnonzero((plain.votes > 0) | (plain.best <= 0))
        factors, masses = np.zeros(len(pool)), np.zeros(self.g.n_replicates)
        if len(rows):
            own = self.weight(pool.points(rows))
            counted = own * failing(self.g, pool, plain, rows)
            factors[rows] = own[:, 0]
            masses = (np.ones(len(pool)) if weights is None else weights)[rows] @ counted[:, 1:]
        return WeightedTally(plain.best, plain.votes, masses, factors)

    def regions(self, size: int, draws: Draws) -> tuple[list[Array], Narrow | None]:
        """Sets of equally likely points that count, and the directions in which they are narrow.

        Two ways lead there. From the failures, one finds a minor peak that holds most of Pf. From
        the posterior, the other finds a minor region that the observations have made the main one.
        """
        found = failure_regions(LimitState([self], self.g.dimension), size, draws.rng)
        found += self.hints(self, found) if self.hints else []
        if self.log_likelihood is None:
            return found, None
        found = [temper(u, 0.0, self.log_likelihood, self.lowest, draws) for u in found]
        if self.posterior is not None and len(self.posterior):
            found.append(temper(self.posterior, 1.0, self.log_likelihood, self.predict, draws))
        found = [u for u in found if len(u)]
        return found, Narrow.of(self.log_likelihood, found[-1]) if found else None


def failing(g: LimitState, pool: Pool, tally: Tally, rows: Rows) -> Array:
    """1 or 0 at these rows, shape (n, 1 + B). Replicates are evaluated only where they disagree."""
    votes = tally.votes[rows]
    fails = np.repeat((votes > 0)[:, None], 1 + g.n_replicates, axis=1)
    fails[:, 0] = tally.best[rows] <= 0
    split = (votes > 0) & (votes < g.n_replicates)
    fails[split, 1:] = g.replicates(pool.points(rows[split])) <= 0
    return fails.astype(np.float64)
