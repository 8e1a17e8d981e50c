"""Load cases. Each is an event under other inputs, and one fit serves them all."""

import math
import operator
import zlib
from collections.abc import Callable, Mapping, Sequence

import attrs
import numpy as np

from abpce_core import Array, Inputs, Iteration, Run, Status, lazy, search
from abpce_methods.api import Formula, GuardedSearch, LimitState, Result, model_space, worst_verdict
from abpce_questions._events.event import Threshold
from abpce_questions._events.fits import Fits, Names
from abpce_questions._reach import Translation
from abpce_questions._several import Record, Several, neediest, worst

_SEVERITY = operator.attrgetter("severity")


class CaseFits(Fits):
    """The `shared` fits, as they are seen from one case."""

    def __init__(self, shared: Fits, state: GuardedSearch) -> None:
        super().__init__(state, shared.outputs)
        self._shared = shared
        self.translation = Translation.of(shared.state.goal.inputs, state.goal.inputs, None)

    @classmethod
    def under(cls, inputs: Inputs, name: str, shared: Fits) -> "CaseFits":
        """Its runs are those that these inputs can give. The others have cost its budget too."""
        goal, told = shared.state.goal, shared.state.forecast_runs
        x = np.reshape([run.x for run in told], (-1, len(inputs.names)))
        u, _, is_own = search.placed(inputs, x, None)
        runs = [attrs.evolve(told[row], u=tuple(u[row].tolist())) for row in np.flatnonzero(is_own)]
        budget = goal.budget - sum(bool(told[row].key) for row in np.flatnonzero(~is_own))
        kept = goal.kept.setdefault(f"case {name}", {})
        state = GuardedSearch(attrs.evolve(goal, inputs=inputs, budget=budget, kept=kept), runs, [])
        state.missing = shared.state.missing
        vars(state)["forecast_runs"] = state.runs
        return cls(shared, state)

    def observed(self, runs: Sequence[Run]) -> Fits:
        """With the other cases' runs, as far as those had been told by then."""
        own, given = {run.id for run in self.state.runs}, {run.id: run for run in runs}
        last = math.inf if len(given) == len(own) else max(given)
        told = (run for run in self._shared.state.runs if run.id <= last)
        return self._shared.reading(
            [given.get(run.id, run) for run in told if run.id in given or run.id not in own]
        )

    def from_observed(self, u: Array) -> Array:
        return self.translation.to_new(u)

    def reading(self, runs: Sequence[Run]) -> Fits:
        return CaseFits(self.observed(runs), self.state)

    def at(self, threshold: Threshold) -> LimitState:
        return self._seen(self._shared.at(threshold))

    def of(self, names: Names) -> LimitState:
        return self._seen(self._shared.of(names))

    def _seen(self, shared: LimitState) -> LimitState:
        state, goal = self.translation.carried(shared), self.state.goal
        if isinstance(goal.reading, Formula):
            learned = model_space(goal.inputs, goal.reading.model_inputs).directions
            state = attrs.evolve(state, fits=[attrs.evolve(f, learned=learned) for f in state.fits])
        return attrs.evolve(state, lattice=self.state.lattice)


class Cases(GuardedSearch):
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
            self.cases[name] = search_of(CaseFits.under(cases[name], name, shared), own)

    @lazy
    def limit_state(self) -> LimitState:
        return self._shared.state.limit_state

    @lazy
    def _neediest(self) -> Several | None:
        if unready := [case for case in self.cases.values() if not (case.is_ready or case.done)]:
            return unready[0]
        running = {case.neediest: case for case in self.cases.values() if case.neediest}
        return running[neediest(list(running))] if running else None

    @property
    def done(self) -> bool:
        return self._neediest is None

    def find_status(self) -> Status:
        return worst(part.status for case in self.cases.values() for part in case.served)

    def _translation(self, case: Several) -> Translation:
        return Translation.of(self.goal.inputs, case.goal.inputs, None)

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[Record]]:
        if self._neediest and self.is_ready:
            translation = self._translation(self._neediest)
            u, notes = self._neediest.next_points(k, translation.to_new(pending))
            return translation.to_old(u), notes
        # The cases take turns in the initial design, each with its own points of that.
        start, cases = len(self.runs) + len(pending), list(self.cases.values())
        points = [self.no_points]
        for number in range(start, start + k):
            case = cases[number % len(cases)]
            design = case.space_filling(number + 1, case.no_points)
            points.append(self._translation(case).to_old(design[[number % len(design)]]))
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

    @property
    def furthest_behind(self) -> Iteration | None:
        return self._neediest.furthest_behind if self._neediest else None

    @lazy
    def result(self) -> Result:
        result = of_cases({name: case.result for name, case in self.cases.items()})
        return attrs.evolve(result, n_evaluations=len(self.runs), n_failed=self.n_failed)


def of_cases(results: Mapping[str, Result]) -> Result:
    """That of the case that governs, with each limit state under the case that governs it."""
    cases = {
        case: attrs.evolve(
            result,
            case=case,
            limit_states={n: attrs.evolve(r, case=case) for n, r in result.limit_states.items()},
        )
        for case, result in results.items()
    }
    main = min(cases.values(), key=_SEVERITY)
    limit_states = {
        name: min((r.limit_states.get(name, part) for r in cases.values()), key=_SEVERITY)
        for name, part in main.limit_states.items()
    }
    status, lines = worst(result.status for result in cases.values()), [main.message]
    if status is not main.status:
        behind = next(result for result in cases.values() if result.status is status)
        lines = [f"The status is that of the case {behind.case}.", behind.message]
    return attrs.evolve(
        main,
        status=status,
        message="\n".join(lines),
        verdict=worst_verdict(result.verdict for result in cases.values()),
        cases=cases,
        limit_states=limit_states,
    )
