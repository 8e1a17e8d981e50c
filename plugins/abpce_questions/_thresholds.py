"""Several limits in one study. Each is an event of its own, and all share the runs and the fit."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Iteration, Run, Status, lazy
from abpce_methods.api import Result
from abpce_questions._events.event import Event, Threshold, lowered
from abpce_questions._events.fits import Fits
from abpce_questions._events.search import EventSearch
from abpce_questions._target import Target

Record = dict[str, Any]

_TARGET = "target"  # the name of the threshold that moves
_MOST_LEVELS, _MOST_OUTPUTS = 50, 100_000
_RAREST_TARGET = 1e-12  # the estimators reach a little further
# A study reports the first of these that any of its levels has.
_WORST_FIRST = (
    Status.RUNNING,
    Status.SOLVER_FAILING,
    Status.BUDGET_EXHAUSTED,
    Status.NO_FAILURE_FOUND,
    Status.CONVERGED,
)


def _is_listing(given: object) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | Mapping)


def _level(given: Any) -> Threshold:
    parts = list(itertools.islice(given, _MOST_OUTPUTS + 1)) if _is_listing(given) else [given]
    if len(parts) > _MOST_OUTPUTS:
        raise InputError("A level has one number for each output, and no study has so many.")
    for part in parts or [None]:
        if isinstance(part, bool) or not isinstance(part, numbers.Real) or not math.isfinite(part):
            raise InputError(f"A level must be a finite number, not {part!r}.")
    return tuple(map(float, parts)) if _is_listing(given) else float(given)


def checked_levels(given: Any) -> tuple[Threshold, ...]:
    if given is not None and not _is_listing(given):
        raise InputError(f"levels must be a list of numbers, such as [-0.02, 0.02], not {given!r}.")
    levels: dict[Threshold, None] = {}
    for each in () if given is None else given:
        levels[_level(each)] = None
        if len(levels) > _MOST_LEVELS:  # at once, since there may be no end to them
            raise InputError(
                f"There are more than {_MOST_LEVELS} levels; the limit is {_MOST_LEVELS}."
            )
    return tuple(levels)


def checked_target(given: Any) -> float | None:
    is_probability = isinstance(given, numbers.Real) and _RAREST_TARGET <= float(given) < 1
    if given is not None and not is_probability:
        raise InputError(
            f"target_pf must be a probability from {_RAREST_TARGET:g} to below 1, not {given!r}."
        )
    return None if given is None else float(given)


class Thresholds(EventSearch):
    """The search for an event, for the same at further thresholds, and for that of `target_pf`."""

    def __init__(
        self,
        fits: Fits,
        event: Event,
        records: Sequence[Record],
        levels: Sequence[Threshold],
        target_pf: float | None,
    ) -> None:
        self._records = [each for record in records for each in (record, *record.get("parts", ()))]
        self._levels, self._target_pf = levels, target_pf
        self._last_target = [record for record in self._records if "at" in record][-1:]
        self._aims = [0.0, *levels, *(record["at"] for record in self._last_target)]
        runs = [_for_one(0.0, self._aims, run, False) for run in fits.state.forecast_runs]
        super().__init__(fits, event, runs, records)

    def _search(self, name: Threshold | str, threshold: Threshold) -> EventSearch:
        own = [r for r in self._records if np.array_equal(r.get("level", ()), name)]
        # Probes that were placed before anyone asked for this level may not reach out to it.
        first = own[0]["n_evaluations"] if own else math.inf
        numbered = enumerate(self.fits.state.forecast_runs)
        runs = [_for_one(threshold, self._aims, run, count < first) for count, run in numbered]
        has_moved = own and not np.array_equal(own[-1].get("at", threshold), threshold)
        own = [{k: v for k, v in r.items() if k not in ("level", "at", "slope")} for r in own]
        search = EventSearch(self.fits, attrs.evolve(self.event, threshold=threshold), runs, own)
        search.name, search.must_refit = str(name), bool(has_moved)
        return search

    def target_on(self, search_at: Callable[[Threshold], EventSearch]) -> Target | None:
        start = [(record["at"], record["slope"]) for record in self._last_target]
        return Target(search_at, self._target_pf, *start) if self._target_pf else None

    @lazy
    def _target(self) -> Target | None:
        return self.target_on(lambda at: self._search(_TARGET, at)) if self.is_ready else None

    @lazy
    def parts(self) -> dict[Threshold | str, EventSearch]:
        """For each level that was asked for, and for that of `target_pf`."""
        parts: dict[Threshold | str, EventSearch] = {
            level: self._search(level, level) if level != 0 else self for level in self._levels
        }
        return parts | ({_TARGET: self._target.found.state} if self._target else {})

    @lazy
    def _neediest(self) -> EventSearch | None:
        """The one whose interval is widest. Probes come last, and the rarest one's serve all."""
        running = [each for each in (self, *self.parts.values()) if each.status is Status.RUNNING]
        if not (running and self.is_ready):
            return next(iter(running), None)
        if unmet := [each for each in running if not each.steering.is_met]:
            return max(unmet, key=_relative_width)
        return min(running, key=lambda each: each.history[-1].pf)

    @property
    def done(self) -> bool:
        return self._neediest is None

    @property
    def furthest_behind(self) -> Iteration | None:
        return self._neediest.history[-1] if self._neediest and self.is_ready else None

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        return EventSearch.next_points(self._neediest or self, k, pending)

    @property
    def record(self) -> Record | None:
        if (own := super().record) is None:
            return None
        others = {name: part for name, part in self.parts.items() if part is not self}
        parts = [{**(part.record or {}), "level": name} for name, part in others.items()]
        if self._target:
            parts[-1] |= {"at": self._target.found.level, "slope": self._target.found.slope}
        return {**own, "parts": parts}

    @lazy
    def own_result(self) -> Result:
        return self.report()

    @lazy
    def result(self) -> Result:
        levels = {level: self.parts[level] for level in self._levels}
        results = {
            t: self.own_result if each is self else each.result for t, each in levels.items()
        }
        result = together(self.own_result, results, self._target)
        if self._target_pf and not self._target:
            return attrs.evolve(result, level=math.nan, level_interval=(-math.inf, math.inf))
        return result


def _relative_width(search: EventSearch) -> float:
    step = search.history[-1]
    return float(np.ptp(step.surrogate_interval) / step.pf) if step.pf else math.inf


def _for_one(threshold: Threshold, aims: Sequence[Threshold], run: Run, is_early: bool) -> Run:
    """Without a forecast that was aimed at another threshold, which says nothing of this one."""
    if run.failed or not (run.predicted and run.key):
        return run

    def spreads_from(aim: Threshold) -> float:
        spread = np.maximum(run.spread, 1e-9 * np.abs(run.predicted)) + 1e-150
        return float((np.abs(lowered(run.predicted, aim)) / spread).min())

    is_aimed = spreads_from(threshold) <= 1 + min(map(spreads_from, aims))
    counts = not is_early if run.probe else is_aimed
    return run if counts else attrs.evolve(run, predicted=(), spread=())


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=_WORST_FIRST.index)


def together(main: Result, levels: Mapping[Threshold, Result], target: Target | None) -> Result:
    """The main result with the others, and with the worst status of all."""
    results = {f"the level {level}": result for level, result in levels.items()}
    if target:
        results["the level of target_pf"] = target.found.state.result
    status = worst(each.status for each in (main, *results.values()))
    lines = main.message.split("\n")
    if status is not main.status:
        behind = {name: each for name, each in results.items() if each.status is status}
        lines = [
            f"The status is that of {', '.join(behind)}.",
            f"Pf itself is {main.status}.",
            *lines,
        ]
        lines += next(iter(behind.values())).message.split("\n")
    level = interval = None
    if target:
        level, interval = target.answer()
        if math.isnan(level):
            lines.append(
                f"No level has the target_pf: the nearest Pf is "
                f"{target.found.state.result.pf:.2e}. Collapses count at every level, and Pf jumps "
                f"at a value that many runs share."
            )
        elif target.found.state.status is Status.CONVERGED:
            lines.append("The level of target_pf has converged.")
    message = "\n".join(dict.fromkeys(lines))  # warnings that all levels share are given once
    return attrs.evolve(
        main,
        status=status,
        message=message,
        levels=levels,
        level=level,
        level_interval=interval,
        at_target=target.found.state.result if target else None,
    )
