"""The result for other input distributions, from the runs as they stand."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import InputError, Iteration, Run, Status, lazy
from abpce_methods.api import (
    Analysis,
    Formula,
    GuardedSearch,
    LimitState,
    Readings,
    Result,
    Verdict,
)
from abpce_methods.unseen import unseen_probability
from abpce_questions._events.event import Event, Threshold
from abpce_questions._events.fits import Fits, with_formula
from abpce_questions._events.search import EventSearch, event_search
from abpce_questions._reach import (
    Translation,
    beyond_the_runs,
    chance_beyond_the_runs,
    is_neglected,
    is_unprobed,
)
from abpce_questions._several import Several, together, with_limit_states

_UNPROBED = "they reach where no run has looked for another failure mode"
_NEGLECTED = "they fail in a region that mattered little under the study's own inputs"
GO_ON = "To make the runs that are missing, use carry_over."
_SUFFICE = "The runs suffice for these inputs: they reach far enough, and the interval is narrow."


class WhatIf(EventSearch):
    """An event with other inputs than the `study` has. It asks for no run."""

    def __init__(self, study: GuardedSearch, fits: Fits, event: Event) -> None:
        # The fit of a load case is not its own, and so cannot be made anew under the formula.
        old, formula = study.goal.inputs, study.goal.reading if type(fits) is Fits else None
        self._study, runs = study, fits.state.forecast_runs
        self._translation = Translation.of(old, event.inputs, formula)
        if self._translation.unseen and isinstance(formula, Formula):
            fits = _under_the_formula(fits, formula, self._translation)
            runs = fits.state.runs
        else:
            points = self._translation.to_new(np.array([run.u for run in runs])).tolist()
            runs = tuple(attrs.evolve(r, u=tuple(u)) for r, u in zip(runs, points, strict=True))
        super().__init__(fits, event, runs)
        self.missing = study.missing

    def fit(self, runs: Sequence[Run]) -> LimitState:
        fit = super().fit(runs)
        return fit if self._translation.unseen else self._translation.carried(fit)

    @lazy
    def analysis(self) -> Analysis:
        """The forecasts were of the same model, so their errors still count."""
        own = self.analysed(self.limit_state, self.runs, final=True)
        return attrs.evolve(own, residuals=self._study.analysis.residuals)

    @lazy
    def reported(self) -> Analysis:
        return attrs.evolve(self.analysis, confirmed=not self._lack)

    def find_status(self) -> Status:
        return Status.RUNNING if self._lack else Status.CONVERGED

    @lazy
    def _beyond(self) -> str:
        return beyond_the_runs(self._study.analysis, self.analysis, self._translation)

    @lazy
    def _lack(self) -> str:
        """Why a study of the new inputs would not stop with these runs; empty if it would."""
        study, compared = self._study, (self._study.analysis, self.analysis, self._translation)
        if self._beyond or is_unprobed(*compared):
            return self._beyond or _UNPROBED
        if study.status is not Status.CONVERGED:
            return f"the study itself is {study.status}"
        history = (Iteration.of(self.runs, self.estimate),) * len(study.history)
        verdict = self.requirement and self.requirement.sure_verdict(history[-1])
        is_decided = verdict in (Verdict.PASSES, Verdict.FAILS)
        if not (is_decided or self.goal.method.stopping.is_met(history)):
            return "the surrogate is not sure enough where they fail"
        if Readings(self.analysis).leave_doubt:
            return "failed runs lie where the answer is decided"
        # The search for a curve, or for responses, was not aimed at one failure region.
        is_aimed = not (self._translation.unseen or study.analysis.estimate.is_weighted)
        return _NEGLECTED if is_aimed and is_neglected(*compared) else ""

    def report(self) -> Result:
        if unvaried := self._translation.changed_constants():
            message = f"The runs never varied {', '.join(unvaried)}, so they cannot tell.\n{GO_ON}"
            return self._judged(Result(Status.RUNNING, message, len(self.runs), self.n_failed))
        result = super().report()
        low, high = (0.0, 1.0) if self._beyond else result.interval
        if self._beyond and self._translation.unseen:  # between the runs, the responses are known
            beyond = chance_beyond_the_runs(self._study.analysis, self._translation)
            high = min(result.interval[1] + beyond, 1.0)
        if self._lack == _UNPROBED:
            is_safe = [not (run.failed or self.limit_state.fails(run.y)) for run in self.runs]
            high = max(high, unseen_probability(self.analysis.told[is_safe]))
        message = f"The runs do not suffice for these inputs: {self._lack}.\n{GO_ON}"
        if not self._lack:
            message = _SUFFICE if result.status is Status.CONVERGED else result.message
        return attrs.evolve(result, message=message, interval=(low, high), history=())

    def findings(self, updated: object = None) -> dict[str, object]:
        return {} if self._beyond else super().findings()


def part_of(state: GuardedSearch, threshold: Threshold, other: Event | None = None) -> EventSearch:
    """A study's search at one of its thresholds; or the what-if there, of an `other` event."""
    main = event_search(state)
    own = state.parts.get(threshold, state) if isinstance(state, Several) else state
    if other is None:
        return event_search(own)
    if not state.is_ready:
        raise InputError("There is no surrogate until the initial design has been told.")
    required = event_search(own).event.required_beta
    event = attrs.evolve(other, threshold=threshold, required_beta=required)
    return WhatIf(own, main.fits, event)


def what_if(state: GuardedSearch, other: Event, levels: Sequence[Threshold]) -> Result:
    at = functools.partial(part_of, state, other=other)
    main = at(0.0).result
    if not isinstance(state, Several) or math.isnan(main.pf):
        return main
    named = {
        name: main
        if part is state
        else WhatIf(part, state.fits, attrs.evolve(part.event, inputs=other.inputs)).result
        for name, part in state.limit_states.items()
    }
    at_levels = {level: at(level).result for level in levels}
    return together(with_limit_states(main, named), at_levels, state.target_on(at))


def _under_the_formula(fits: Fits, formula: Formula, translation: Translation) -> Fits:
    """The same responses, where only the formula takes the inputs that have changed."""
    state, inputs = fits.state, translation.new
    formula = Formula(inputs, formula.function, formula.model_inputs, formula.system)
    u = translation.to_new(np.array([run.u for run in state.runs]))
    runs = []
    for run, point, x in zip(
        state.forecast_runs, u.tolist(), inputs.to_physical(u).tolist(), strict=True
    ):
        if np.isfinite(run.y).all():
            g = formula.outcome(x, run.responses).g
            run = attrs.evolve(
                run, y=(g,), predicted=tuple(p + g - run.y[0] for p in run.predicted), forecasts={}
            )
        runs.append(attrs.evolve(run, x=tuple(x), u=tuple(point)))
    return Fits(GuardedSearch(with_formula(state.goal, formula), runs, []))
