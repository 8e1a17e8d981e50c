"""Forecasts for runs that were told without being asked for, by cross-validation."""

from collections.abc import Callable, Sequence

import attrs
import numpy as np

from abpce_core._fits.limit_state import LimitState
from abpce_core._runs import Run, points_of
from abpce_core._support import Array

_FOLDS = 3
_AT_A_TIME = 2000  # runs, which bounds the memory
_NEAR = 4  # times the failures among them: so many of the runs count as near the limit state

Forecast = dict[str, tuple[float, ...]]


def forecasts_at(limit_state: LimitState, u: Array) -> list[Forecast]:
    """Each output's prediction, and how far a told value is expected to lie from it."""
    parts = [limit_state.component(column) for column in range(len(limit_state.ensembles))]
    noise, found = [[fit.noise.size if fit.noise else 0.0] for fit in limit_state.fits], []
    for points in (u[start : start + _AT_A_TIME] for start in range(0, len(u), _AT_A_TIME)):
        best = np.array([part.predict(points) for part in parts])
        squares = [
            ((p.replicates(points) - g[:, None]) ** 2).mean(1)
            for p, g in zip(parts, best, strict=True)
        ]
        pairs = zip(best.T.tolist(), np.hypot(np.sqrt(squares), noise).T.tolist(), strict=True)
        found += [{"predicted": tuple(g), "spread": tuple(spread)} for g, spread in pairs]
    return found


class Hindcasts:
    """Keeps those of the latest table, since each costs several fits."""

    def __init__(self) -> None:
        self._latest: tuple[tuple[Run, ...], dict[int, Forecast]] = (), {}

    def added(
        self, told: Sequence[Run], fit: Callable[[Sequence[Run]], LimitState], fewest: int
    ) -> tuple[Run, ...]:
        """The runs, each of a table with the forecast of a fit to at least `fewest` others."""
        table = tuple(run for run in told if not (run.key or run.failed or run.predicted))
        if len(table) * (_FOLDS - 1) < fewest * _FOLDS:
            return tuple(told)
        known, forecasts = self._latest
        if table != known:
            forecasts = {}
            # Dealt out in the order of their values, so that each fold has its share of failures.
            dealt = sorted(table, key=lambda run: min(run.y))
            for left_out in (dealt[fold::_FOLDS] for fold in range(_FOLDS)):
                ids = [run.id for run in left_out]
                is_out = set(ids).__contains__
                others = fit([run for run in table if not is_out(run.id)])
                found = forecasts_at(others, points_of(left_out, others.dimension))
                forecasts |= zip(ids, found, strict=True)
            self._latest = table, forecasts
        return tuple(attrs.evolve(r, **forecasts[r.id]) if r.id in forecasts else r for r in told)  # type: ignore[arg-type]


def as_tests(runs: Sequence[Run], limit_state: LimitState) -> list[Run]:
    """Those whose forecasts test the fit at the limit state, the most telling last.

    Of a table those are the nearest, and the fewer the less often it fails.
    """
    asked = [run for run in runs if run.key]
    table = [run for run in runs if not run.key and len(run.predicted) == len(limit_state.fits)]
    if not table:
        return asked
    margins = np.abs(limit_state.combine(np.transpose([run.predicted for run in table])))
    failures = int((limit_state.combine(np.transpose([run.y for run in table])) <= 0).sum())
    nearest = np.argsort(margins)[: _NEAR * min(failures, len(table) - failures)]
    return [*(table[row] for row in nearest[::-1]), *asked]
