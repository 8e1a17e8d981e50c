"""Several limits and limit states in one study. Each is an event, and all share runs and fit."""

import collections
import functools
import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Iteration, Run, Status, lazy
from abpce_methods.api import Result, worst_verdict
from abpce_questions._events.event import Event, Threshold, lowered
from abpce_questions._events.fits import Fits
from abpce_questions._events.search import EventSearch
from abpce_questions._requirements import Required
from abpce_questions._target import Target

Record = dict[str, Any]

_TARGET = "target"  # the name of the threshold that moves
_NOT_AIMED_AT = (
    "No run was aimed at this limit state, so rely on its interval. With a required_beta of its "
    "own, it gets runs too."
)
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


class Several(EventSearch):
    """The search for an event, at further thresholds too, and for each limit state on its own.

    Where each limit state has its requirement, the runs serve those and not the whole.
    """

    def __init__(
        self,
        fits: Fits,
        event: Event,
        records: Sequence[Record],
        levels: Sequence[Threshold],
        target_pf: float | None,
        required: Required,
    ) -> None:
        self._records = [each for record in records for each in (record, *record.get("parts", ()))]
        self._levels, self._target_pf = levels, target_pf
        self._last_target = [record for record in self._records if "at" in record][-1:]
        self._aims = [0.0, *levels, *(record["at"] for record in self._last_target)]
        self._required = _by_name(required, fits)
        if not isinstance(required, dict):
            event = attrs.evolve(event, required_beta=required)
        elif len(fits.names) < 2:  # the only one is the whole, and so it is until they are known
            event, self._required = attrs.evolve(event, required_beta=max(required.values())), {}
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
        search = EventSearch(
            self.fits, attrs.evolve(self.event, threshold=threshold, required_beta=None), runs, own
        )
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
    def limit_states(self) -> dict[str, EventSearch]:
        """For each name. Only those with a requirement ask for runs."""
        if len(self.fits.names) < 2:
            return dict.fromkeys(self.fits.names, self)
        told, found = self.fits.state.forecast_runs, dict[str, EventSearch]()
        misses = {
            name: [_spreads_from(0.0, run) for run in self.fits.runs_of((name,), told)]
            for name in self.fits.names
        }
        nearest = np.min([*misses.values()], axis=0)
        for name, own in misses.items():
            counts = [
                run.probe or miss <= 1 + least
                for run, miss, least in zip(told, own, nearest, strict=True)
            ]
            runs = [
                run if is_test else _unforecast(run)
                for run, is_test in zip(told, counts, strict=True)
            ]
            beta = self._required.get(name)
            event = attrs.evolve(self.event, limit_states=(name,), required_beta=beta)
            records = [r["named"][name] for r in self._records if r.get("named", {}).get(name)]
            kind = EventSearch if beta else functools.partial(_Aside, self)
            found[name] = kind(self.fits, event, runs, records)
            found[name].name = f"limit state {name}"
        return found

    @lazy
    def _checked(self) -> dict[str, EventSearch]:
        return {name: self.limit_states[name] for name in self._required}

    @lazy
    def served(self) -> list[EventSearch]:
        return [*(self._checked.values() or [self]), *self.parts.values()]

    @lazy
    def neediest(self) -> EventSearch | None:
        running = [each for each in self.served if each.status is Status.RUNNING]
        return neediest(running) if running and self.is_ready else next(iter(running), None)

    def find_status(self) -> Status:
        if self._checked:
            return worst(part.status for part in self._checked.values())
        return super().find_status()

    @property
    def is_confirmed(self) -> bool:
        """A Pf that no run was aimed at stays provisional, unless it is sure all the same."""
        return super().is_confirmed and self.is_met

    @property
    def done(self) -> bool:
        return self.neediest is None

    @property
    def furthest_behind(self) -> Iteration | None:
        return self.neediest.history[-1] if self.neediest and self.is_ready else None

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        """A run is forecast for the whole, and for each limit state that has a requirement."""
        u, notes = EventSearch.next_points(self.neediest or self, k, pending)
        forecast = u[: sum("predicted" in note for note in notes)]
        if self._checked and len(forecast):
            parts = {name: part.steering.notes(forecast) for name, part in self._checked.items()}
            for row, whole in enumerate(self.steering.notes(forecast)):
                by_name = {n: [f[row]["predicted"], f[row]["spread"]] for n, f in parts.items()}
                notes[row] |= {**whole, "probe": notes[row]["probe"], "forecasts": by_name}
        return u, notes

    @property
    def record(self) -> Record | None:
        if (own := super().record) is None:
            return None
        others = {name: part for name, part in self.parts.items() if part is not self}
        parts = [{**(part.record or {}), "level": name} for name, part in others.items()]
        if self._target:
            parts[-1] |= {"at": self._target.found.level, "slope": self._target.found.slope}
        named = {name: part.record for name, part in self._checked.items()}
        return {**own, "parts": [*parts, *[{"named": named}] * bool(named)]}

    @lazy
    def own_result(self) -> Result:
        return self.report()

    @lazy
    def result(self) -> Result:
        levels = {level: self.parts[level] for level in self._levels}
        results = {
            t: self.own_result if each is self else each.result for t, each in levels.items()
        }
        named = {
            name: self.own_result if part is self else part.result
            for name, part in self.limit_states.items()
        }
        result = together(with_limit_states(self.own_result, named), results, self._target)
        if self._target_pf and not self._target:
            return attrs.evolve(result, level=math.nan, level_interval=(-math.inf, math.inf))
        return result


class _Aside(EventSearch):
    """A limit state that asks for no run. It is converged if those of the whole suffice for it."""

    def __init__(self, whole: Several, *arguments: Any) -> None:
        super().__init__(*arguments)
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


def _by_name(required: Required, fits: Fits) -> dict[str, float]:
    if not isinstance(required, dict):
        return {}
    if not fits.names and any(np.isfinite(run.y).all() for run in fits.state.runs):
        raise InputError(
            "required_beta names limit states, but the study has none with a name. Give one "
            "number, or a limit_state that returns a mapping."
        )
    for name in (name for name in required if fits.names and name not in fits.names):
        raise InputError.unknown("limit state in required_beta:", name, fits.names)
    return required


def neediest(running: Sequence[EventSearch]) -> EventSearch:
    """The one whose interval is widest. Probes come last, and the rarest one's serve all."""
    if unmet := [each for each in running if not each.steering.is_met]:
        return max(unmet, key=_relative_width)
    return min(running, key=lambda each: each.analysis.sought or each.history[-1].pf)


def _relative_width(search: EventSearch) -> float:
    step = search.history[-1]
    return float(np.ptp(step.surrogate_interval) / step.pf) if step.pf else math.inf


def _spreads_from(aim: Threshold, run: Run) -> float:
    """How far its forecast lay from this threshold."""
    if not run.predicted:
        return math.inf
    spread = np.maximum(run.spread, 1e-9 * np.abs(run.predicted)) + 1e-150
    return float((np.abs(lowered(run.predicted, aim)) / spread).min())


def _unforecast(run: Run) -> Run:
    return attrs.evolve(run, predicted=(), spread=())


def _for_one(threshold: Threshold, aims: Sequence[Threshold], run: Run, is_early: bool) -> Run:
    """Without a forecast that was aimed at another threshold, which says nothing of this one."""
    if run.failed or not (run.predicted and run.key):
        return run
    is_aimed = _spreads_from(threshold, run) <= 1 + min(_spreads_from(aim, run) for aim in aims)
    return run if (not is_early if run.probe else is_aimed) else _unforecast(run)


def with_limit_states(whole: Result, named: Mapping[str, Result]) -> Result:
    """With the verdict of all, and what the one that is furthest behind has to say."""
    checked = [part for part in named.values() if part.verdict and part is not whole]
    if not checked:
        return attrs.evolve(whole, limit_states=named)
    status = worst(part.status for part in checked)
    return attrs.evolve(
        whole,
        status=status,
        message=_by_line(named),
        limit_states=named,
        verdict=worst_verdict(part.verdict for part in checked),
        detection=min((part.detection for part in checked if part.detection), default=None),
    )


def _by_line(named: Mapping[str, Result]) -> str:
    """Their messages. A line that not all of them have says whose it is."""
    checked, owners = {n: r for n, r in named.items() if r.verdict}, collections.defaultdict(list)
    for name, part in checked.items():
        for line in part.message.split("\n"):
            owners[line].append(name)
    return "\n".join(
        line if len(names) == len(checked) else f"{', '.join(names)}: {line}"
        for line, names in owners.items()
    )


def worst(statuses: Iterable[Status]) -> Status:
    return min(statuses, key=_WORST_FIRST.index)


def together(main: Result, levels: Mapping[Threshold, Result], target: Target | None) -> Result:
    """The main result with the others, and with the worst status of all."""
    results = {f"the threshold {level}": result for level, result in levels.items()}
    if target:
        results["the threshold of target_pf"] = target.found.state.result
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
                f"No threshold has the target_pf: the nearest Pf is "
                f"{target.found.state.result.pf:.2e}. Collapses always count, and Pf jumps "
                f"at a value that many runs share."
            )
        elif target.found.state.status is Status.CONVERGED:
            lines.append("The threshold of target_pf has converged.")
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
