"""What a fit predicted for each run before it had seen it, and how far that was off."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, Residual, Run
from abpce_core.search import points_of
from abpce_methods._fits.limit_state import LimitState

_FOLDS = 3
_AT_A_TIME = 2000  # runs, which bounds the memory
_NEAR = 4  # times the failures among them: so many of the runs count as near the limit state

Forecast = dict[str, Any]  # the `predicted` and the `spread` of a run


def of_one_output(run: Run, column: int) -> Run:
    """The run as if that output were its only one."""
    own = slice(column, column + 1)
    y = math.nan if run.failed else run.y[column % len(run.y)]
    return attrs.evolve(run, y=(y,), predicted=run.predicted[own], spread=run.spread[own])


def forecasts_at(
    limit_state: LimitState, u: Array, conditioning: Array | None = None
) -> list[Forecast]:
    """Each output's prediction, and how far a told value is expected to lie from it."""
    parts = [limit_state.component(column) for column in range(len(limit_state.fits))]
    noise, found = [[fit.noise.size if fit.noise else 0.0] for fit in limit_state.fits], []
    for points in (u[start : start + _AT_A_TIME] for start in range(0, len(u), _AT_A_TIME)):
        values = np.array([part.values(points) for part in parts])
        values = values if conditioning is None else values @ conditioning
        squares = ((values[..., 1:] - values[..., :1]) ** 2).mean(axis=2)
        best, spreads = values[..., 0], np.hypot(np.sqrt(squares), noise)
        pairs = zip(best.T.tolist(), spreads.T.tolist(), strict=True)
        found += [{"predicted": tuple(g), "spread": tuple(s), "probe": False} for g, s in pairs]
    return found


class CrossValidation:
    """Forecasts for runs that were told unasked. Those of the latest table are kept."""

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
                ids = dict.fromkeys(run.id for run in left_out)
                others = fit([run for run in table if run.id not in ids])
                found = forecasts_at(others, points_of(left_out, others.dimension))
                forecasts |= zip(ids, found, strict=True)
            self._latest = table, forecasts
        return tuple(attrs.evolve(r, **forecasts[r.id]) if r.id in forecasts else r for r in told)


def _as_tests(runs: Sequence[Run], limit_state: LimitState) -> list[Run]:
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


def residuals_of(told: Sequence[Run], column_of: Callable[[Run], int]) -> tuple[Residual, ...]:
    """Each run that had a forecast, beside it. `column_of` says which output of a run matters.

    The runs are those of `LimitState.as_seen`.
    """
    found = []
    for run in (run for run in told if run.predicted):
        column = 0 if run.failed else column_of(run)
        if column >= len(run.predicted):  # forecast while only lone infinities had been told
            continue
        observed = math.nan if run.failed else run.y[column]
        found.append(Residual(observed, run.predicted[column], run.spread[column], run.probe))
    return tuple(found)


def tests_of(told: Sequence[Run], fit: LimitState, column: int | None) -> tuple[Residual, ...]:
    """The residuals that test the fit: of that output, or of the one that decides."""
    tests = _as_tests(fit.as_seen(told), fit)
    return residuals_of(tests, lambda r: fit.decisive_output(r.y) if column is None else column)
