"""The study as it would stand, had its limit been at another level."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Run
from abpce_methods.api import GuardedSearch

Level = float | tuple[float, ...]  # for all outputs, or one for each
Record = dict[str, Any]
# Gives the loop's own state for these told runs and earlier records.
Assess = Callable[[Sequence[Run], Sequence[Record]], GuardedSearch]

TARGET = "target"  # the name of the level that moves


@attrs.frozen(eq=False)
class Views:
    """The runs and records, as each level sees them."""

    assess: Assess
    told: Sequence[Run]
    records: Sequence[Record]
    aims: Sequence[Level]  # every level at which the search is aimed

    def records_of(self, name: Level | str) -> list[Record]:
        stored = list(name) if isinstance(name, tuple) else name
        return [r for r in self.records if _as_stored(r.get("level", 0.0)) == stored]

    def state(self, name: Level | str, level: Level) -> GuardedSearch:
        records = self.records_of(name)
        # Probes that were placed before anyone asked for this level may not reach out to it.
        first = records[0]["n_evaluations"] if records else math.inf
        runs = [
            self._seen_from(level, run, is_early=name != 0 and count < first)
            for count, run in enumerate(self.told)
        ]
        own = [{k: v for k, v in r.items() if k not in ("level", "at", "slope")} for r in records]
        return self.assess(runs, own)

    def _seen_from(self, level: Level, run: Run, *, is_early: bool) -> Run:
        if run.failed:
            return run
        y = _lowered(run.y, level) if np.isfinite(run.y).any() else run.y
        if not run.predicted or (is_early if run.probe else not self._aimed_at(level, run)):
            return attrs.evolve(run, y=y, predicted=(), spread=())
        return attrs.evolve(run, y=y, predicted=_lowered(run.predicted, level))

    def _aimed_at(self, level: Level, run: Run) -> bool:
        """A forecast at another level says nothing of the fit's bias at this one."""

        def spreads_from(aim: Level) -> float:
            spread = np.maximum(run.spread, 1e-9 * np.abs(run.predicted)) + 1e-150
            return float((np.abs(_lowered(run.predicted, aim)) / spread).min())

        return spreads_from(level) <= 1 + min(map(spreads_from, self.aims))


def _as_stored(name: object) -> object:
    return list(name) if isinstance(name, tuple) else name


def _lowered(values: Sequence[float], level: Level) -> tuple[float, ...]:
    if isinstance(level, tuple) and len(values) not in (1, len(level)):
        raise InputError(f"The level {level} must have a number for each of {len(values)} outputs.")
    shifts: Array = np.atleast_1d(level)[: len(values)]
    return tuple((np.array(values) - shifts).tolist())
