"""The state of the search for one event."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import attrs
import numpy as np

from abpce_core import (
    Array,
    Draws,
    Estimate,
    Estimator,
    InputError,
    Inputs,
    Iteration,
    Run,
    Status,
    lazy,
)
from abpce_methods.api import (
    Analysis,
    Automatic,
    GuardedSearch,
    ImportanceSampling,
    LimitState,
    Probability,
    Requirement,
    Result,
    Updated,
    beta_of,
    calibrated,
    detection_of,
    estimate_as_told,
    noise_of,
)
from abpce_questions._events.event import Event, Names, against
from abpce_questions._events.fits import Fits
from abpce_questions._events.histories import Histories
from abpce_questions._events.posterior import posteriors
from abpce_questions._events.updating import Answer, Updating

_UNHEARD_OF = 4.0  # standard deviations, which has odds of about 1 in 30,000
_PATIENCE = 60  # runs after which a search that finds no Pf at all gives up
_IMPOSSIBLE = (
    "The model rules these observations out, so there is no Pf given them. Check their units and "
    "errors, and whether the model and the inputs describe this structure."
)
_SURPRISING = (
    "Beware: the model all but rules these observations out. They lie {:.1f} standard deviations "
    "from what it expects, so Pf depends on tails that are seldom known. Check model and units."
)


def sampler_of(estimator: Estimator) -> ImportanceSampling:
    if not isinstance(estimator, Automatic | ImportanceSampling):
        raise InputError(
            'A curve, and Pf given observations, need the estimator "auto" or "importance", since '
            "no other can weigh its sample. Set that, if the method has another."
        )
    return ImportanceSampling(**attrs.asdict(estimator))


@attrs.frozen(eq=False, kw_only=True)
class WeightedEstimate(Estimate):
    answer: Answer
    updating: Updating


@attrs.frozen(eq=False)
class EventEstimator:
    """For an event under a weight. `fit_of` gives fits in the space of the inputs `space`."""

    event: Event
    sampler: ImportanceSampling
    space: Inputs
    fit_of: Callable[[Names], LimitState]
    kept: Updating | None = None  # of this fit, for an event that differs only in its question
    from_space: Callable[[Array], Array] | None = None  # if the event can ask for runs there

    def updating(self, limit_state: Any, draws: Draws) -> Updating:
        histories = Histories(self.event, limit_state, self.space, self.fit_of)
        return self.kept or Updating(histories, self.sampler, draws)

    def estimate(self, limit_state: Any, draws: Draws) -> WeightedEstimate:
        updating = self.updating(limit_state, draws)
        answer: Answer = (self.event.question or Updating.probability)(updating)
        doubts = [*answer.doubts]
        if self.from_space:
            for doubt in answer.observation_doubts:
                # An observed limit state may have other errors than the one that fails.
                u = np.pad(self.from_space(doubt.u), ((0, 0), (0, limit_state.dimension)))
                doubts.append(attrs.evolve(doubt, u=u[:, : limit_state.dimension]))
        fields = attrs.asdict(answer.estimate(doubts, draws.rng), recurse=False)
        if updating.surprise == math.inf:
            fields["interval"] = fields["surrogate_interval"] = 0.0, 1.0
        return WeightedEstimate(**fields, answer=answer, updating=updating)


class EventSearch(GuardedSearch):
    """A study as it stands for one event. Its `runs` are measured against the threshold."""

    def __init__(
        self, fits: Fits, event: Event, runs: Sequence[Run], records: Sequence[dict[str, Any]] = ()
    ) -> None:
        goal = attrs.evolve(fits.state.goal, inputs=event.inputs)
        if event.limit_states:
            runs = fits.runs_of(event.limit_states, runs)
            is_one = all(len(run.y) == 1 for run in runs)
            goal = attrs.evolve(goal, system=None if is_one else "series")
        super().__init__(goal, against(event.threshold, runs), records)
        self.fits, self.event, self.missing = fits, event, fits.state.missing
        if event.required_beta:
            until = getattr(goal.method.stopping, "until", None)
            self.requirement = Requirement(event.required_beta, until == "verdict")

    def fit(self, runs: Sequence[Run]) -> LimitState:
        fits, names = self.fits.reading(runs), self.event.limit_states
        return self.fits.seen(fits.of(names) if names else fits.at(self.event.threshold))

    @lazy
    def forecast_runs(self) -> tuple[Run, ...]:
        return self.runs

    def estimator(self, runs: Sequence[Run], event: Event | None = None, kept: Any = None) -> Any:
        event, plain = event or self.event, self.goal.method.estimator
        if not event.is_weighted:
            return plain
        fits = self.fits.reading(runs)
        from_space = self.fits.point if event.inputs is self.fits.state.goal.inputs else None
        space = fits.state.goal.inputs
        return EventEstimator(event, sampler_of(plain), space, fits.of, kept, from_space)

    def probability_of(self, event: Event) -> Probability:
        """Of another event with the same inputs and threshold, calibrated by the same forecasts."""

        def analysed(own: Analysis) -> Analysis:
            draws = Draws(own.inputs.dimension, own.rng("another event"), final=True)
            estimator = self.estimator(own.runs, event, event.question and updating_of(own))
            estimate = estimate_as_told(estimator, own.limit_state, draws)
            return attrs.evolve(
                own,
                estimate=estimate,
                sought=0.0,
                with_runs=lambda runs: analysed(own.with_runs(runs)),
            )

        other = analysed(self.finest if event.question else self.reported)
        step = Iteration.of(other.runs, calibrated(other))
        pf = math.nan if _surprise_of(other) == math.inf else step.pf
        return Probability(pf, beta_of(pf), step.interval)

    @property
    def estimate_line(self) -> str:
        if not (self.event.question and self.history):
            return super().estimate_line
        now = self.history[-1]
        if now.pf == 0:
            return "no failure yet"
        low, high = (end / now.pf - 1 for end in now.surrogate_interval)
        return f"band at its widest {low:+.0%} to {high:+.0%}"

    def find_status(self) -> Status:
        latest = [s for s in self.history if len(self.runs) - s.n_evaluations <= _PATIENCE]
        is_long = self.event.is_weighted and len(latest) < len(self.history)
        in_vain = all(s.pf == 0 and s.surrogate_interval[1] in (0, 1) for s in latest)
        is_hopeless = is_long and in_vain and not self.is_met
        return Status.NO_FAILURE_FOUND if is_hopeless else super().find_status()

    def findings(self, updated: Updated | None = None) -> dict[str, Any]:
        analysis, estimate = self.reported, self.reported.estimate
        if not isinstance(estimate, WeightedEstimate):
            return super().findings()
        if not estimate.answer.points:  # a curve has no one failure
            has_failures = len(estimate.answer.failures) > 0
            return {
                "noise": noise_of(analysis),
                "detection": detection_of(analysis) if has_failures else None,
            }
        found: dict[str, Any] = {"before": self.probability_of(attrs.evolve(self.event, given=()))}
        if estimate.updating.surprise < math.inf:
            updated = estimate.answer.points()
            found["posterior"] = posteriors(self.event.inputs, updated.posterior)
            found |= super().findings(updated) if len(updated.failures) else {}
        return found

    def report(self) -> Result:
        result = super().report()
        surprise = _surprise_of(self.reported) if self.is_ready else 0.0
        if surprise == math.inf:
            return attrs.evolve(result, message=_IMPOSSIBLE, pf=math.nan, beta=math.nan)
        lines = [result.message, *map(str, self.event.given)]
        lines += [_SURPRISING.format(surprise)] if surprise > _UNHEARD_OF else []
        return attrs.evolve(result, message="\n".join(lines))


def updating_of(analysis: Analysis) -> Updating | None:
    return analysis.estimate.updating if isinstance(analysis.estimate, WeightedEstimate) else None


def _surprise_of(analysis: Analysis) -> float:
    return updating.surprise if (updating := updating_of(analysis)) else 0.0
