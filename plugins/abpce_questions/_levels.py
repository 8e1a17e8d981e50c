"""Several limits in one study. Each is judged as a study of its own, and all share the runs."""

import functools
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Run, Status
from abpce_methods.api import GuardedSearch, Result
from abpce_questions._at_level import TARGET, Assess, Level, Record, Views
from abpce_questions._target import Target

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


def _level(given: Any) -> Level:
    parts = list(itertools.islice(given, _MOST_OUTPUTS + 1)) if _is_listing(given) else [given]
    if len(parts) > _MOST_OUTPUTS:
        raise InputError("A level has one number for each output, and no study has so many.")
    for part in parts or [None]:
        if isinstance(part, bool) or not isinstance(part, numbers.Real) or not math.isfinite(part):
            raise InputError(f"A level must be a finite number, not {part!r}.")
    return tuple(map(float, parts)) if _is_listing(given) else float(given)


def _levels(given: Any) -> tuple[Level, ...]:
    if given is not None and not _is_listing(given):
        raise InputError(f"levels must be a list of numbers, such as [-0.02, 0.02], not {given!r}.")
    levels: dict[Level, None] = {}
    for each in () if given is None else given:
        levels[_level(each)] = None
        if len(levels) > _MOST_LEVELS:  # at once, since there may be no end to them
            raise InputError(
                f"There are more than {_MOST_LEVELS} levels; the limit is {_MOST_LEVELS}."
            )
    return tuple(levels)


def _target(given: Any) -> float | None:
    is_probability = isinstance(given, numbers.Real) and _RAREST_TARGET <= float(given) < 1
    if given is not None and not is_probability:
        raise InputError(
            f"target_pf must be a probability from {_RAREST_TARGET:g} to below 1, not {given!r}."
        )
    return None if given is None else float(given)


@attrs.frozen
class Levels:
    """P(g <= level) for further levels, and the level that has `target_pf`."""

    levels: tuple[Level, ...] = attrs.field(default=None, converter=_levels)
    target_pf: float | None = attrs.field(default=None, converter=_target)

    @property
    def settings(self) -> dict[str, Any]:
        return {"levels": list(self.levels), "target_pf": self.target_pf}

    def steer(self, assess: Assess, told: Sequence[Run], records: Sequence[Record]) -> Any:
        moving = [record["at"] for record in records if "at" in record][-1:]
        return _AllLevels(self, Views(assess, told, records, [0.0, *self.levels, *moving]))


class _AllLevels:
    """A state that serves the levels by turns. Its fit and history are those of the limit 0."""

    def __init__(self, asked: Levels, views: Views) -> None:
        self._asked, self._views = asked, views
        self._target = Target(views, asked.target_pf) if asked.target_pf else None
        self._main = views.state(0.0, 0.0)
        self._states: dict[Level | str, GuardedSearch] = {0.0: self._main}
        self._names: list[Level | str] = [*dict.fromkeys([0.0, *asked.levels])]
        self._names += [TARGET] if self._target else []

    def __getattr__(self, name: str) -> Any:
        return getattr(self._main, name)

    def _state(self, name: Any) -> GuardedSearch:
        if name not in self._states:
            moving = self._target if name == TARGET and self.is_ready else None
            level = 0.0 if name == TARGET else name
            self._states[name] = moving.found.state if moving else self._views.state(name, level)
        return self._states[name]

    def _latest_pf(self, name: Level | str) -> float:
        return float([{"pf": 0.0}, *self._views.records_of(name)][-1]["pf"])

    @functools.cached_property
    def _served(self) -> Level | str | None:
        """The unfinished level that has waited longest."""
        if not self.is_ready:
            return None if self._state(0.0).done else 0.0

        def last_turn(name: Level | str) -> int:
            return int([{"n_evaluations": 0}, *self._views.records_of(name)][-1]["n_evaluations"])

        waiting = (n for n in sorted(self._names, key=last_turn) if not self._state(n).done)
        name = next(waiting, None)
        if name is not None and self._wants_probes(name):
            # Those of the rarest level go furthest out, so they serve every other too.
            unfinished = [name, *waiting]
            return min(unfinished, key=lambda n: (self._latest_pf(n) or 1.0) * (last_turn(n) > 0))
        return name

    def _wants_probes(self, name: Level | str) -> bool:
        _, notes = self._state(name).next_points(1, self.no_points)
        return any(note.get("probe") for note in notes)

    @property
    def done(self) -> bool:
        return self._served is None

    @property
    def record(self) -> dict[str, Any] | None:
        record = self._state(self._served).record
        if record is None or self._served == 0:
            return record
        note = self._target.note if self._target and self._served == TARGET else {}
        return {**record, "level": self._served, **note}

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[dict[str, Any]]]:
        name = self._served
        u, notes = self._state(name).next_points(k, pending)
        level: Any = self._target.found.level if self._target and name == TARGET else name
        for note in (note for note in notes if "predicted" in note):
            shifts = np.atleast_1d(level)[: len(note["predicted"])]
            note["predicted"] = (note["predicted"] + shifts).tolist()
        return u, notes

    @functools.cached_property
    def result(self) -> Result:
        results: dict[Any, Result] = {name: self._state(name).result for name in self._names}
        main, remarks = results[0.0], []
        status = min((each.status for each in results.values()), key=_WORST_FIRST.index)
        if status is not main.status:
            behind = [_words(name) for name, each in results.items() if each.status is status]
            remarks.append(f"The status is that of {', '.join(behind)}.")
            remarks.append(next(r.message for r in results.values() if r.status is status))
            remarks.insert(1, f"Pf itself is {main.status}.")
        # Warnings that all levels share are given once.
        lines = [line for line in main.message.split("\n") if line not in "\n".join(remarks)]
        level, interval, remarks = None, None, [*remarks[:2], *lines, *remarks[2:]]
        if self._target:
            level, interval = self._target_answer(self._target, results[TARGET], remarks)
        return attrs.evolve(
            main,
            status=status,
            message="\n".join(remarks),
            levels={name: results[name] for name in self._asked.levels},
            level=level,
            level_interval=interval,
        )

    def _target_answer(
        self, target: Target, result: Result, remarks: list[str]
    ) -> tuple[float, tuple[float, float]]:
        if not self.is_ready:
            return math.nan, (-math.inf, math.inf)
        level, interval = target.answer(result)
        if math.isnan(level):
            remarks.append(
                f"No level has the target_pf: the nearest Pf is {result.pf:.2e}. Collapses count "
                f"at every level, and Pf jumps at a value that many runs share."
            )
        elif result.status is Status.CONVERGED and self.done:
            remarks.append("The level of target_pf has converged.")
        return level, interval


def _words(name: Level | str) -> str:
    return "the level of target_pf" if name == TARGET else f"the level {name}"
