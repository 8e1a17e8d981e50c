"""Several limits and limit states in one study. Each is an event, and all share runs and fit."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Iteration, Run, Status, lazy
from abpce_methods.api import GuardedSearch, Result
from abpce_questions._arguments import Required, Threshold
from abpce_questions._events.event import Event, lowered, unforecast
from abpce_questions._events.fits import Fits
from abpce_questions._events.search import EventSearch
from abpce_questions._results import with_limit_states, with_worst_status, worst
from abpce_questions._target import Target

Record = dict[str, Any]

_TARGET = "target"  # the name of the threshold that moves
_NOT_AIMED_AT = (
    "No run was aimed at this limit state, so rely on its interval. With a required_beta of its "
    "own, it gets runs too."
)


class Serving(GuardedSearch):
    """A search that goes on until each of the events that it has `served` is done."""

    @lazy
    def served(self) -> list[EventSearch]:
        raise NotImplementedError

    @lazy
    def neediest(self) -> EventSearch | None:
        """The one whose interval is widest. Probes come last, and the rarest one's serve all."""
        running = [each for each in self.served if each.status is Status.RUNNING]
        if unready := [each for each in running if not each.is_ready]:
            return unready[0]
        if unmet := [each for each in running if not each.steering.is_met]:
            return max(unmet, key=_relative_width)
        return min(running, key=lambda e: e.analysis.sought or e.history[-1].pf, default=None)

    @property
    def done(self) -> bool:
        return self.neediest is None

    @property
    def furthest_behind(self) -> Iteration | None:
        return self.neediest.history[-1] if self.neediest and self.neediest.is_ready else None


def _relative_width(search: EventSearch) -> float:
    step = search.history[-1]
    return float(np.ptp(step.surrogate_interval) / step.pf) if step.pf else math.inf


class Several(Serving, EventSearch):
    """The search for an event, at further thresholds too, and for each limit state on its own.

    Where each limit state has its requirement, the runs serve those and not the whole.
    """

    def __init__(
        self,
        fits: Fits,
        event: Event,
        records: Sequence[Record],
        levels: Sequence[Threshold] = (),
        target_pf: float | None = None,
        required: Required = None,
    ) -> None:
        self._parts = [part for record in records for part in record.get("parts", ())]
        self._levels, self._target_pf = levels, target_pf
        self._last_target = [(r["at"], r["slope"]) for r in self._parts if "at" in r][-1:]
        self._required: dict[str, float] = {}
        if isinstance(required, dict):
            _check_names(required, fits)
            if len(fits.names) > 1:
                self._required, required = required, None
            else:  # the only one is the whole, and so it is until they are known
                required = max(required.values())
        aims, self.fits = [0.0, *levels, *dict(self._last_target)], fits
        self._least_misses = np.min([_misses(fits.state.forecast_runs, t) for t in aims], axis=0)
        super().__init__(fits, attrs.evolve(event, required_beta=required), self._at(0.0), records)

    def _at(self, threshold: Threshold, first: float = 0) -> list[Run]:
        """The runs, without the forecasts that say nothing of this threshold.

        Those were aimed at another, or are probes before the run `first`, when nobody asked for it.
        """
        told = self.fits.state.forecast_runs
        is_aimed = _misses(told, threshold) <= 1 + self._least_misses
        return [
            run
            if run.failed or not run.key or (count >= first if run.probe else is_aimed[count])
            else unforecast(run)
            for count, run in enumerate(told)
        ]

    def _search(self, name: Threshold | str, threshold: Threshold) -> EventSearch:
        own = [r for r in self._parts if np.array_equal(r.get("level", ()), name)]
        search = EventSearch(
            self.fits,
            attrs.evolve(self.event, threshold=threshold, required_beta=None),
            self._at(threshold, own[0]["n_evaluations"] if own else math.inf),
            [{k: v for k, v in r.items() if k not in ("level", "at", "slope")} for r in own],
        )
        search.name = str(name)
        search.must_refit = name == _TARGET and threshold not in dict(self._last_target)
        return search

    @lazy
    def levels(self) -> dict[Threshold, EventSearch]:
        return {level: self._search(level, level) if level != 0 else self for level in self._levels}

    def target_on(self, search_at: Callable[[float], EventSearch]) -> Target | None:
        return Target(search_at, self._target_pf, *self._last_target) if self._target_pf else None

    @lazy
    def _target(self) -> Target | None:
        return self.target_on(lambda at: self._search(_TARGET, at)) if self.is_ready else None

    @lazy
    def limit_states(self) -> dict[str, EventSearch]:
        """For each name. Only those with a requirement ask for runs."""
        names, told = self.fits.names, self.fits.state.forecast_runs
        if len(names) < 2:
            return dict.fromkeys(names, self)
        misses, found = np.array([_misses(self.fits.runs_of((n,), told)) for n in names]), {}
        for name, is_aimed in zip(names, misses <= 1 + misses.min(axis=0), strict=True):
            runs = [
                run if run.probe or is_aimed[n] else unforecast(run) for n, run in enumerate(told)
            ]
            beta = self._required.get(name)
            event = attrs.evolve(self.event, limit_states=(name,), required_beta=beta)
            records = [r["named"][name] for r in self._parts if r.get("named", {}).get(name)]
            found[name] = (
                EventSearch(self.fits, event, runs, records) if beta else _Aside(self, event, runs)
            )
            found[name].name = f"limit state {name}"
        return found

    @lazy
    def _checked(self) -> dict[str, EventSearch]:
        return {name: self.limit_states[name] for name in self._required}

    @lazy
    def served(self) -> list[EventSearch]:
        moving = [self._target.found.state] if self._target else []
        return [*(self._checked.values() or [self]), *self.levels.values(), *moving]

    def find_status(self) -> Status:
        return worst(self._checked.values()) if self._checked else super().find_status()

    @property
    def is_confirmed(self) -> bool:
        """A Pf that no run was aimed at stays provisional, unless it is sure all the same."""
        return super().is_confirmed and self.is_met

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        """A run is forecast for g itself, and for each limit state that has a requirement."""
        neediest = self.neediest or self
        u, notes = GuardedSearch.next_points(neediest, k, pending)
        forecast = [note for note in notes if "predicted" in note]
        for note in forecast:
            shifts = lowered([0.0] * len(note["predicted"]), neediest.event.threshold)
            note["predicted"] = lowered(note["predicted"], shifts)
        if self._checked and forecast:
            points = u[: len(forecast)]
            parts = {name: part.steering.notes(points) for name, part in self._checked.items()}
            for row, whole in enumerate(self.steering.notes(points)):
                by_name = {n: [f[row]["predicted"], f[row]["spread"]] for n, f in parts.items()}
                notes[row] |= {**whole, "probe": notes[row]["probe"], "forecasts": by_name}
        return u, notes

    @property
    def record(self) -> Record | None:
        if (own := super().record) is None:
            return None
        parts = [{**(s.record or {}), "level": t} for t, s in self.levels.items() if s is not self]
        if self._target:
            found = self._target.found
            moved = {"level": _TARGET, "at": found.level, "slope": found.slope}
            parts.append((found.state.record or {}) | moved)
        if self._checked:
            parts.append({"named": {name: part.record for name, part in self._checked.items()}})
        return {**own, "parts": parts}

    @lazy
    def result(self) -> Result:
        result = self.together(functools.cache(lambda part: part.report()), self._target)
        if self._target_pf and not self._target:
            return attrs.evolve(result, level=math.nan, level_interval=(-math.inf, math.inf))
        return result

    def together(self, result_of: Callable[[EventSearch], Result], target: Target | None) -> Result:
        """The results of all its events as one, which has the worst status."""
        named = {name: result_of(part) for name, part in self.limit_states.items()}
        levels = {level: result_of(part) for level, part in self.levels.items()}
        main = attrs.evolve(with_limit_states(result_of(self), named), levels=levels)
        others = {f"the threshold {level}": result for level, result in levels.items()}
        if target:
            main = target.added_to(main)
            others["the threshold of target_pf"] = target.found.state.result
        return with_worst_status(main, others)


class _Aside(EventSearch):
    """A limit state that asks for no run. It is converged if those of the whole suffice for it."""

    def __init__(self, whole: Several, event: Event, runs: Sequence[Run]) -> None:
        super().__init__(whole.fits, event, runs)
        self._whole = whole

    def find_status(self) -> Status:
        if self._whole.status is not Status.CONVERGED:
            return self._whole.status
        history = (self.iteration,) * len(self._whole.history)
        is_sure = self.estimate.pf > 0 and self.goal.method.stopping.is_met(history)
        return Status.CONVERGED if is_sure else Status.RUNNING

    @property
    def done(self) -> bool:
        return self._whole.done

    def report(self) -> Result:
        result = super().report()
        is_left = self.done and result.status is Status.RUNNING
        return attrs.evolve(result, message=_NOT_AIMED_AT) if is_left else result


def _check_names(required: dict[str, float], fits: Fits) -> None:
    if not fits.names and any(np.isfinite(run.y).all() for run in fits.state.runs):
        raise InputError(
            "required_beta names limit states, but the study has none with a name. Give one "
            "number, or a limit_state that returns a mapping."
        )
    for name in (name for name in required if fits.names and name not in fits.names):
        raise InputError.unknown("limit state in required_beta:", name, fits.names)


def _misses(runs: Sequence[Run], aim: Threshold = 0.0) -> Array:
    """How far each forecast lay from this threshold, in its own spreads."""

    def miss(run: Run) -> float:
        if not run.predicted:
            return math.inf
        spread = np.maximum(run.spread, 1e-9 * np.abs(run.predicted)) + 1e-150
        return (np.abs(lowered(run.predicted, aim)) / spread).min()

    return np.array([*map(miss, runs)])
