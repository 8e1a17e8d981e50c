"""The estimator and the judge of a study that weighs its own sample."""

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
    Evidence,
    Formula,
    InputError,
    Judge,
    LimitState,
    Method,
    Probability,
    Registry,
    Standing,
    Status,
    search,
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


def surprise_of(evidence: Evidence | None) -> float:
    estimate = evidence and evidence.estimate
    return estimate.surprise if isinstance(estimate, _Updated) else 0.0


@attrs.frozen(eq=False)
class Weighing:
    """Estimates what the `target` asks. The study's own estimator says where else to look."""

    scene: Scene
    target: Target
    plain: Estimator
    final_cov: float = FINAL_COV

    def estimate(self, limit_state: LimitState, draws: Draws) -> Estimate:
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
        return _Updated(**fields, surprise=updating.surprise)


def _anywhere(dimension: int, level_column: int, rng: np.random.Generator) -> Array:
    """Points at any level, out to where a rare failure would lie."""
    radii = np.hypot(_FAR * np.sqrt(rng.random((_OFFERED, 1))), math.sqrt(max(dimension - 2, 0)))
    u = np.insert(radii * directions(_OFFERED, dimension - 1, rng), level_column, 0.0, axis=1)
    u[:, level_column] = special.ndtri((np.arange(_OFFERED) + 0.5) / _OFFERED)
    return u


@attrs.frozen(eq=False)
class WeighingJudge:
    """The study's own, without those findings that weigh failures by the inputs alone."""

    plain: Judge
    before: Estimator | None  # for Pf without the observations

    def intervals(self, evidence: Evidence) -> tuple[tuple[float, float], tuple[float, float]]:
        if surprise_of(evidence) == math.inf:
            return (0.0, 1.0), (0.0, 1.0)
        return self.plain.intervals(evidence)

    def status(self, standing: Standing) -> Status:
        latest = [s for s in standing.history if len(standing.runs) - s.n_evaluations <= _PATIENCE]
        is_long = len(latest) < len(standing.history)
        in_vain = all(s.pf == 0 and s.surrogate_interval[1] in (0, 1) for s in latest)
        if is_long and in_vain:
            return Status.NO_FAILURE_FOUND
        return self.plain.status(standing)

    def advice(self, standing: Standing) -> str:
        if (surprise := surprise_of(standing.evidence)) == math.inf:
            return _IMPOSSIBLE
        warning = [_SURPRISING.format(surprise)] if surprise > _UNHEARD_OF else []
        return "\n".join([self.plain.advice(standing), *warning])

    def follow_up(self, standing: Standing, pending: Array) -> Array:
        return np.asarray(self._its_own("follow_up", pending[:0], standing, pending))

    def repeats(self, standing: Standing, pending: Array) -> Array:
        return np.asarray(self._its_own("repeats", pending[:0], standing, pending))

    def notes(self, evidence: Evidence) -> dict[str, Any]:
        return dict(self._its_own("notes", {}, evidence))

    def findings(self, evidence: Evidence) -> dict[str, Any]:
        own = self._its_own("findings", {}, attrs.evolve(evidence, confirmed=False))
        found = {name: own[name] for name in ("detection", "importance") if name in own}
        if noise := own.get("noise"):
            found["noise"] = attrs.evolve(noise, pf_without=math.nan)
        if surprise_of(evidence) == math.inf:
            found |= {"pf": math.nan, "beta": math.nan}
        if self.before:
            found["before"] = probability_of(evidence, self.before, self.plain, "before")
        return found | {"components": ()}

    def _its_own(self, method: str, default: object, *arguments: object) -> Any:
        own = getattr(self.plain, method, None)
        return own(*arguments) if own else default


def probability_of(
    evidence: Evidence, estimator: Estimator, judge: Judge, purpose: str
) -> Probability:
    """Another probability on the same fit, judged by the same forecasts."""
    other = _evidence_for(evidence, estimator, purpose)
    pf = math.nan if surprise_of(other) == math.inf else other.estimate.pf
    low, high = judge.intervals(other)[1]
    return Probability(pf, -float(special.ndtri(pf)), (float(low), float(high)))


def _evidence_for(evidence: Evidence, estimator: Estimator, purpose: str) -> Evidence:
    draws = Draws(evidence.inputs.dimension, evidence.rng(purpose), final=True)
    estimate = search.estimate(estimator, evidence.limit_state, draws)
    assert estimate.values is not None
    return attrs.evolve(
        evidence,
        estimate=estimate,
        replicates=estimate.values[:, 1:],
        reread=lambda runs: _evidence_for(evidence.reread(runs), estimator, purpose),
    )


def weighing(
    method: Method, scene: Scene, formula: Formula | None, target: Target, final_cov: float
) -> Method:
    """The method with these two, and with an interpreter that learns what is observed."""
    scene.check(formula)
    if method.estimator != Registry().create("estimator", "auto"):
        raise InputError(
            "A curve, and Pf given observations, are sampled in a way of their own. Leave the "
            'estimator at "auto", without options, and choose no method that has another.'
        )
    interpreter: Any = method.interpreter
    if observed := [name for each in scene.observations for name in scene.responses_of(each)]:
        interpreter = attrs.evolve(interpreter, observed=tuple(dict.fromkeys(observed)))
    return attrs.evolve(
        method,
        interpreter=interpreter,
        estimator=Weighing(scene, target, method.estimator, final_cov),
        judge=WeighingJudge(method.judge, None if scene.over else method.estimator),
    )
