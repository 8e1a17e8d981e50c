"""The estimator and the state of a study that weighs its own sample."""

import math
from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import special

from abpce_core import (
    Array,
    Draws,
    Estimate,
    Estimator,
    InputError,
    Iteration,
    Method,
    Registry,
    Status,
)
from abpce_methods.api import (
    Analysis,
    Formula,
    GuardedSearch,
    Probability,
    Result,
    calibrated,
    estimate_as_told,
    findings,
)
from abpce_methods.unseen import directions
from abpce_questions._weighing.scene import Histories, Scene
from abpce_questions._weighing.updating import Answer, Updating

Target = Callable[[Updating, np.random.Generator], Answer]

SEARCH_COV, FINAL_COV = 0.08, 0.01
_UNHEARD_OF = 4.0  # standard deviations, which has odds of about 1 in 30,000
_FAR, _OFFERED = (
    6.0,
    30,
)  # in beta; and so few points that the furthest from all runs is not at an end
_PATIENCE = 60  # runs after which a search that finds no Pf at all gives up
_IMPOSSIBLE = (
    "The model rules these observations out, so there is no Pf given them. Check their units and "
    "errors, and whether the model and the inputs describe this structure."
)
_SURPRISING = (
    "Beware: the model all but rules these observations out. They move the inputs by {:.1f} "
    "standard deviations, so Pf hangs on tails that are seldom known. Check model and units."
)


@attrs.frozen(eq=False)
class _Updated(Estimate):
    surprise: float = 0.0


def surprise_of(analysis: Analysis) -> float:
    estimate = analysis.estimate
    return estimate.surprise if isinstance(estimate, _Updated) else 0.0


@attrs.frozen(eq=False)
class Weighing:
    """Estimates what the `target` asks. The study's own estimator says where else to look."""

    scene: Scene
    target: Target
    plain: Estimator
    final_cov: float = FINAL_COV

    def estimate(self, limit_state: Any, draws: Draws) -> Estimate:
        precision = self.final_cov if draws.final else SEARCH_COV
        updating = Updating(Histories(self.scene, limit_state), precision, draws.rng)
        answer = self.target(updating, draws.rng)
        elsewhere = answer.failures
        if not any(doubt.size for doubt in answer.doubts) and self.scene.over and not answer.pf[0]:
            elsewhere = _anywhere(limit_state.dimension, self.scene.level_column, draws.rng)
        elif not any(doubt.size for doubt in answer.doubts):
            coarse = attrs.evolve(draws, final=False)
            elsewhere = self.plain.estimate(limit_state, coarse).candidates
        fields = attrs.asdict(answer.estimate(elsewhere, draws.rng), recurse=False)
        if updating.is_impossible:
            fields["interval"] = fields["surrogate_interval"] = 0.0, 1.0
        return _Updated(**fields, surprise=updating.surprise)


def _anywhere(dimension: int, level_column: int, rng: np.random.Generator) -> Array:
    """Points at any level, out to where a rare failure would lie."""
    radii = np.hypot(_FAR * np.sqrt(rng.random((_OFFERED, 1))), math.sqrt(max(dimension - 2, 0)))
    u = np.insert(radii * directions(_OFFERED, dimension - 1, rng), level_column, 0.0, axis=1)
    u[:, level_column] = special.ndtri((np.arange(_OFFERED) + 0.5) / _OFFERED)
    return u


class WeighedSearch(GuardedSearch):
    """Its result lacks those findings that weigh failures by the inputs alone."""

    def find_status(self) -> Status:
        latest = [s for s in self.history if len(self.runs) - s.n_evaluations <= _PATIENCE]
        is_long = len(latest) < len(self.history)
        in_vain = all(s.pf == 0 and s.surrogate_interval[1] in (0, 1) for s in latest)
        return Status.NO_FAILURE_FOUND if is_long and in_vain else super().find_status()

    def findings(self) -> dict[str, Any]:
        analysis, estimator = self.reported, self.goal.method.estimator
        own = findings(attrs.evolve(analysis, confirmed=False))
        found: dict[str, Any] = {
            name: own[name] for name in ("detection", "importance") if name in own
        }
        if noise := own.get("noise"):
            found["noise"] = attrs.evolve(noise, pf_without=math.nan)
        if isinstance(estimator, Weighing) and not estimator.scene.over:
            found["before"] = probability_of(analysis, estimator.plain, "before")
        return found

    def report(self) -> Result:
        result = super().report()
        surprise = surprise_of(self.reported) if self.is_ready else 0.0
        if surprise == math.inf:
            return attrs.evolve(result, message=_IMPOSSIBLE, pf=math.nan, beta=math.nan)
        warning = [_SURPRISING.format(surprise)] if surprise > _UNHEARD_OF else []
        return attrs.evolve(result, message="\n".join([result.message, *warning]))


def plain_failure(updating: Updating, rng: np.random.Generator) -> Answer:
    return updating.probability(lambda _: None, rng)


def probability_of(analysis: Analysis, estimator: Estimator, purpose: str) -> Probability:
    """Another probability on the same fit, calibrated by the same forecasts."""
    other = _analysis_for(analysis, estimator, purpose)
    step = Iteration.of(other.runs, calibrated(other))
    pf = math.nan if surprise_of(other) == math.inf else step.pf
    return Probability(pf, -float(special.ndtri(pf)), step.interval)


def _analysis_for(analysis: Analysis, estimator: Estimator, purpose: str) -> Analysis:
    draws = Draws(analysis.inputs.dimension, analysis.rng(purpose), final=True)
    return attrs.evolve(
        analysis,
        estimate=estimate_as_told(estimator, analysis.limit_state, draws),
        with_runs=lambda runs: _analysis_for(analysis.with_runs(runs), estimator, purpose),
    )


def weighing(
    method: Method, scene: Scene, formula: Formula | None, target: Target, final_cov: float
) -> Method:
    """The method with these two, and with a surrogate that learns what is observed."""
    scene.check(formula)
    if method.estimator != Registry().create("estimator", "auto"):
        raise InputError(
            "A curve, and Pf given observations, are sampled in a way of their own. Leave the "
            'estimator at "auto", without options, and choose no method that has another.'
        )
    surrogate: Any = method.surrogate
    if observed := [name for each in scene.observations for name in scene.responses_of(each)]:
        surrogate = attrs.evolve(surrogate, observed=tuple(dict.fromkeys(observed)))
    return attrs.evolve(
        method,
        surrogate=surrogate,
        estimator=Weighing(scene, target, method.estimator, final_cov),
        state=WeighedSearch,
    )
