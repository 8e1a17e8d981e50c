"""Load cases. Each is an event under other inputs, and one fit serves them all."""

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import (
    Array,
    InputError,
    Inputs,
    Iteration,
    Lognormal,
    Marginal,
    Normal,
    Run,
    Status,
    lazy,
    search,
)
from abpce_inputs import Discrete
from abpce_methods.api import Formula, GuardedSearch, LimitState, Result, model_space
from abpce_questions._arguments import Changes, Threshold
from abpce_questions._events.event import Event, unforecast
from abpce_questions._events.fits import Fits
from abpce_questions._events.search import EventSearch
from abpce_questions._events.spaces import Translation
from abpce_questions._results import of_cases, worst
from abpce_questions._several import Record, Serving, Several

_REACH = 3.0  # the score at which a span ends with the outermost of its cases


class CaseFits(Fits):
    """The `shared` fits, as they are seen from one case.

    Its runs are those that its inputs can give. The others have cost its budget too.
    """

    def __init__(self, shared: Fits, name: str, inputs: Inputs) -> None:
        goal, told = shared.state.goal, shared.state.forecast_runs
        x = np.reshape([run.x for run in told], (-1, len(inputs.names)))
        u, _, is_own = search.placed(inputs, x, None)
        runs = [attrs.evolve(told[row], u=tuple(u[row].tolist())) for row in np.flatnonzero(is_own)]
        budget = goal.budget - sum(bool(told[row].key) for row in np.flatnonzero(~is_own))
        kept = goal.kept.setdefault(f"case {name}", {})
        state = GuardedSearch(attrs.evolve(goal, inputs=inputs, budget=budget, kept=kept), runs, [])
        vars(state).update(missing=shared.state.missing, forecast_runs=state.runs)
        super().__init__(state, shared.outputs)
        self._shared, self.to_shared = shared, Translation(inputs, goal.inputs)

    def reading(self, runs: Sequence[Run]) -> Fits:
        """With the other cases' runs, as far as those had been told by then."""
        own, given = {run.id for run in self.state.runs}, {run.id: run for run in runs}
        last = math.inf if len(given) == len(own) else max(given)
        told = (run for run in self._shared.state.runs if run.id <= last)
        return self._shared.reading(
            [given.get(run.id, run) for run in told if run.id in given or run.id not in own]
        )

    def seen(self, fit: LimitState) -> LimitState:
        goal, learned = self.state.goal, None
        if isinstance(goal.reading, Formula):
            learned = model_space(goal.inputs, goal.reading.model_inputs).directions
        return attrs.evolve(self.to_shared.seen(fit, learned), lattice=self.state.lattice)

    def point(self, u: Array) -> Array:
        return self.to_shared.back(u)


class Cases(Serving):
    """The searches of all cases. Its own space is one that spans theirs."""

    def __init__(
        self,
        shared: Fits,
        records: Sequence[Record],
        cases: Mapping[str, Inputs],
        search_of: Callable[[Fits, Sequence[Record]], Several],
    ) -> None:
        super().__init__(shared.state.goal, shared.state.runs, [])
        self._shared, self.cases = shared, dict[str, Several]()
        # The records of a case are of no use once its distributions have been edited.
        self._keys = {name: f"{name} {zlib.crc32(repr(cases[name]).encode())}" for name in cases}
        for name, key in self._keys.items():
            own = [r["cases"][key] for r in records if r.get("cases", {}).get(key)]
            self.cases[name] = search_of(CaseFits(shared, name, cases[name]), own)

    @lazy
    def limit_state(self) -> LimitState:
        return self._shared.state.limit_state

    @lazy
    def served(self) -> list[EventSearch]:
        return [part for case in self.cases.values() for part in case.served]

    def find_status(self) -> Status:
        return worst(self.served)

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        cases = [
            (case, Translation(case.goal.inputs, self.goal.inputs)) for case in self.cases.values()
        ]
        for case, to_span in cases:
            if self.is_ready and self.neediest in case.served:
                u, notes = case.next_points(k, to_span.back(pending))
                return to_span(u), notes
        # The cases take turns in the initial design, each with its own points of that.
        start, points = len(self.runs) + len(pending), [self.no_points]
        for number in range(start, start + k):
            case, to_span = cases[number % len(cases)]
            design = case.space_filling(number + 1, case.no_points)
            points.append(to_span(design[[number % len(design)]]))
        known = np.vstack([search.points_of(self.runs, pending.shape[1]), pending])
        u = search.runnable(np.vstack(points), known, self.lattice)
        return (u, [{} for _ in u]) if len(u) else super().next_points(k, pending)

    @property
    def record(self) -> Record | None:
        records = {self._keys[name]: case.record for name, case in self.cases.items()}
        return {"cases": records} if self.is_ready else None

    @lazy
    def history(self) -> tuple[Iteration, ...]:
        """That of the case that fails most often."""
        histories = (case.history for case in self.cases.values())
        return max(histories, key=lambda history: history[-1].pf if history else 1)

    @lazy
    def result(self) -> Result:
        result = of_cases({name: case.result for name, case in self.cases.items()})
        return attrs.evolve(result, n_evaluations=len(self.runs), n_failed=self.n_failed)


def governing(state: GuardedSearch, limit_state: object = None) -> Several:
    """Any study's events under one set of inputs: with cases, those of the one that governs."""
    if isinstance(state, Cases):
        result = state.result.limit_states.get(str(limit_state), state.result)
        return state.cases[str(result.case)]
    if isinstance(state, Several):
        return state
    return Several(Fits(state), Event(state.goal.inputs), state.records)


def search_at(state: GuardedSearch, threshold: Threshold) -> EventSearch:
    """A study's own event at a threshold that no run was aimed at."""
    own = governing(state)
    event = attrs.evolve(own.event, threshold=threshold, required_beta=None)
    return EventSearch(own.fits, event, [*map(unforecast, own.fits.state.runs)])


def inputs_of(cases: Mapping[str, Changes], inputs: Inputs) -> dict[str, Inputs]:
    found = {}
    for name, changes in cases.items():
        try:
            found[name] = inputs.replacing(changes)
        except InputError as error:
            raise InputError(f"Case {name!r}: {error}") from None
        if found[name].names != inputs.names:
            raise InputError(f"Case {name!r}: a field must keep its points.")
    return found


def spanning(inputs: Inputs, cases: Mapping[str, Inputs]) -> Inputs:
    """Inputs that reach wherever any case does. They are the space of the one fit."""
    changes: dict[str, object] = {}
    for name, own in inputs.stated.items():
        entries = [case.stated[name] for case in cases.values()]
        if all(each is entries[0] for each in entries):
            changes |= {} if entries[0] is own else {name: entries[0]}
        elif all(isinstance(each, Marginal | int | float) for each in entries):
            changes[name] = _span(entries)
        else:
            raise InputError(f"{name!r} is a field or is conditional, so cases must agree on it.")
    return inputs.replacing(changes)


def _span(entries: list[Any]) -> object:
    """A simple law, since no run is drawn from it: it gives the fit its scale for this input."""

    marginals = [each for each in entries if isinstance(each, Marginal)]
    values = [each for each in entries if not isinstance(each, Marginal)]
    atoms = [each.atoms.values for each in marginals if each.atoms and each.atoms.are_all]
    if len(atoms) == len(marginals):
        union = np.unique(np.concatenate([values, *atoms]))
        return Discrete(union) if len(union) > 1 else entries[0]
    ends = np.concatenate([values, *(m.from_score(np.array([-_REACH, _REACH])) for m in marginals)])
    if ends.min() > 0 and all(isinstance(each, Lognormal) for each in marginals):
        logs = np.log(ends)
        middle, width = (logs.min() + logs.max()) / 2, np.ptp(logs) / (2 * _REACH)
        mean = math.exp(middle + width**2 / 2)
        return Lognormal(mean, mean * math.sqrt(math.expm1(width**2)))
    return Normal((ends.min() + ends.max()) / 2, np.ptp(ends) / (2 * _REACH))
