"""Conditioning an analysis on further runs, without a new fit or a new sample.

Whatever each replicate gives, be it g at a point or its Pf, is regressed on its g at the new run,
and moved by that slope. That is the square-root ensemble Kalman filter (Whitaker and Hamill 2002).
For Kriging it estimates the rank-one update of the posterior, and for a polynomial that of
recursive least squares. It needs nothing but replicates, so it serves any surrogate and any event.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import Array, Run, lazy
from abpce_core.search import points_of, values_of
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._arrays import rms
from abpce_methods._fits.forecasts import tests_of

_MISS = 3.0  # spreads between a run and its forecast, from which the fit's form is in doubt
_REPLICATES_FOR_A_RUN = 5  # each run uses up the freedom of one, and leaves the others noisier
_LEAST_SHARE = 0.01  # of Pf, which stands for a replicate that never fails


class Refit:
    """The analysis of a fit to all the runs that there were."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self._fit = analysis, analysis.limit_state

    def _seen(self, runs: Sequence[Run]) -> tuple[Array, Array]:
        """Their points and the system's g, which is infinite where only its sign counts."""
        y = values_of(self._fit.as_seen(runs), len(self._fit.fits))
        return points_of(runs, self._fit.dimension), self._fit.combine(y.T)

    @lazy
    def _misfit(self) -> float:
        """How far the fit lies from its own runs near the limit state."""
        u, y = self._seen([run for run in self.analysis.runs if not run.failed])
        near = np.isfinite(y) & (np.abs(y) <= np.median(np.abs(y)))
        return rms(y[near] - self._fit.predict(u[near])) if near.any() else 0.0

    @lazy
    def _has_signs(self) -> bool:
        """A boundary that signs pin down is far from Gaussian, and only a new fit narrows it."""
        _, y = self._seen([run for run in self.analysis.runs if not (run.failed or run.probe)])
        return bool(np.isinf(y).any())

    def conditioning(self, new: Sequence[Run]) -> Array | None:
        """The matrix that conditions a row of a best value and its replicates; None after a miss.

        A probe that is safe, as forecast, changes nothing: it lies too far out for the replicates.
        """
        count = self._fit.n_replicates
        has_more_outputs = any(len(run.y) > len(self._fit.fits) for run in new)
        if self.analysis.estimate.pf == 0 or has_more_outputs or self._has_signs:
            return None
        (u, y), is_probe = self._seen(new), np.array([run.probe for run in new])
        if (~is_probe).sum() * _REPLICATES_FOR_A_RUN > count:
            return None
        at_runs = self._fit.values(u)
        if (np.minimum(y, at_runs[:, 0])[is_probe] <= 0).any():
            return None
        matrix = np.eye(1 + count)
        for values, told in zip(at_runs[~is_probe], y[~is_probe], strict=True):
            if (update := _rank_one(values @ matrix, told, self._misfit)) is None:
                return None
            slopes, moves = update
            matrix += np.outer(matrix @ slopes, moves)
        return matrix

    def conditioned(self, new: Sequence[Run], matrix: Array) -> Analysis:
        old = self.analysis.estimate
        assert old.values is not None
        logs = np.log(np.append(old.pf, old.replicate_pf).clip(_LEAST_SHARE * old.pf))
        pf = np.exp(np.minimum(logs @ matrix, 0.0))
        estimate = attrs.evolve(old, pf=pf[0], replicate_pf=pf[1:], values=old.values @ matrix)
        residuals = self.analysis.residuals + tests_of(new, self._fit, None)
        return attrs.evolve(self.analysis, estimate=estimate, residuals=residuals)


def _rank_one(values: Array, told: float, misfit: float) -> tuple[Array, Array] | None:
    """Weights that give any row's slope on these `values` at a run, and how each of those moves."""
    best, errors = values[0], values[1:] - values[0]
    variance = errors @ errors / len(errors)
    if not 0 < variance < math.inf:
        return None
    spread = math.sqrt(variance + misfit**2)
    miss = (told - best) / spread
    if abs(miss) > _MISS:
        return None
    shrinkage = 1 - misfit / spread
    moves = miss * variance / spread - shrinkage * np.append(0.0, errors)
    return np.append(-errors.sum(), errors) / (errors @ errors), moves
