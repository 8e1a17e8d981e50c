"""The result for other input distributions, from the runs as they stand."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import InputError, Inputs, Iteration, Run, Status, lazy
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
from abpce_questions._events.fits import Fits, with_formula
from abpce_questions._events.search import EventSearch
from abpce_questions._events.spaces import Translation, medians
from abpce_questions._reach import Reach
from abpce_questions._several import Several

_UNPROBED = "they reach where no run has looked for another failure mode"
_NEGLECTED = "they fail in a region that mattered little under the study's own inputs"
GO_ON = "To make the runs that are missing, use carry_over."
_SUFFICE = "The runs suffice for these inputs: they reach far enough, and the interval is narrow."


class WhatIf(EventSearch):
    """The event of a `study` under other inputs, and with other `changes`. It asks for no run."""

    def __init__(self, study: EventSearch, inputs: Inputs, **changes: Any) -> None:
        old, fits = study.goal.inputs, study.fits
        if not study.is_ready:
            raise InputError("There is no surrogate until the initial design has been told.")
        for name in (name for name in inputs.names if name not in old.names):
            raise InputError.unknown("input", name, old.names)
        if missing := [name for name in old.names if name not in inputs.names]:
            raise InputError(f"what_if needs every input, and lacks {', '.join(missing[:10])}.")
        if study.event.over not in inputs.marginals:  # these inputs fix a curve's quantity
            changes |= {"over": None, "question": None}
        self._study, now = study, inputs.stated.items()
        self._changed = [name for name, was in old.stated.items() if (name, was) not in now]
        # If the model sees nothing that has changed, only the formula takes the new inputs. The fit
        # of a load case is not its own, and so cannot be made anew under the formula.
        formula: Any = study.goal.reading
        self._unseen: list[str] = []
        if formula and type(fits) is Fits and {*self._changed}.isdisjoint(formula.model_inputs):
            self._unseen = np.delete(old.names, formula.model_columns).tolist()
        self._to_old = Translation(inputs, old, medians(old, self._unseen))
        runs: Sequence[Run] = fits.state.forecast_runs
        points = self._to_old.back(np.array([run.u for run in runs])).tolist()
        runs = [attrs.evolve(run, u=tuple(u)) for run, u in zip(runs, points, strict=True)]
        if self._unseen:
            fits = _under_the_formula(fits.state, inputs, runs)
            runs = fits.state.runs
        super().__init__(fits, attrs.evolve(study.event, inputs=inputs, **changes), runs)
        self.missing = study.missing

    def fit(self, runs: Sequence[Run]) -> LimitState:
        fit = super().fit(runs)
        return fit if self._unseen else self._to_old.seen(fit)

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
    def _reach(self) -> Reach:
        return Reach(self._study.analysis, self.analysis, self._to_old)

    @lazy
    def _lack(self) -> str:
        """Why a study of the new inputs would not stop with these runs; empty if it would."""
        study, reach = self._study, self._reach
        if reach.beyond or reach.is_unprobed():
            return reach.beyond or _UNPROBED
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
        is_aimed = not (self._unseen or study.event.is_weighted)
        return _NEGLECTED if is_aimed and reach.is_neglected() else ""

    def report(self) -> Result:
        stated = self._study.goal.inputs.stated
        unvaried = [repr(name) for name in self._changed if isinstance(stated[name], int | float)]
        if unvaried and not self._unseen:
            message = f"The runs never varied {', '.join(unvaried)}, so they cannot tell.\n{GO_ON}"
            return self._judged(Result(Status.RUNNING, message, len(self.runs), self.n_failed))
        result = super().report()
        low, high = result.interval
        if self._reach.beyond:  # between the runs, responses to unchanged inputs are still known
            low, high = 0.0, min(high + self._reach.chance_beyond(), 1.0) if self._unseen else 1.0
        if self._lack == _UNPROBED:
            is_safe = [not (run.failed or self.limit_state.fails(run.y)) for run in self.runs]
            high = max(high, unseen_probability(self.analysis.told[is_safe]))
        message = f"The runs do not suffice for these inputs: {self._lack}.\n{GO_ON}"
        if not self._lack:
            message = _SUFFICE if result.status is Status.CONVERGED else result.message
        return attrs.evolve(result, message=message, interval=(low, high), history=())

    def findings(self, updated: object = None) -> dict[str, object]:
        return {} if self._reach.beyond else super().findings()


def what_if(study: Several, inputs: Inputs) -> Result:
    result_of = functools.cache(lambda part: WhatIf(part, inputs).result)
    if math.isnan(result_of(study).pf):
        return result_of(study)
    target = study.target_on(lambda at: WhatIf(study, inputs, threshold=at, required_beta=None))
    return study.together(result_of, target)


def _under_the_formula(state: Any, inputs: Inputs, moved: Sequence[Run]) -> Fits:
    """The same responses, with the g that they have under these inputs."""
    old = state.goal.reading
    formula, runs = Formula(inputs, old.function, old.model_inputs, old.system), []
    for run, x in zip(moved, inputs.to_physical([run.u for run in moved]).tolist(), strict=True):
        if np.isfinite(run.y).all():
            g = formula.outcome(x, run.responses).g
            predicted = tuple(p + g - run.y[0] for p in run.predicted)
            run = attrs.evolve(run, y=(g,), predicted=predicted, forecasts={})
        runs.append(attrs.evolve(run, x=tuple(x)))
    return Fits(GuardedSearch(with_formula(state.goal, formula), runs, []))
