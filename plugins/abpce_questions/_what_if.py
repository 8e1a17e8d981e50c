"""The result for other input distributions, from the surrogate as it stands."""

import functools
import math
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import (
    Array,
    Draws,
    Evidence,
    Fit,
    InputError,
    Inputs,
    Method,
    Result,
    Run,
    Standing,
    Status,
    StudyStage,
    search,
)
from abpce_methods.unseen import unseen_probability
from abpce_questions._reach import Translation, beyond_the_runs, is_neglected, is_unprobed
from abpce_questions._weighing.components import Weighing

_UNPROBED = "they reach where no run has looked for another failure mode"
_NEGLECTED = "they fail where the study had little reason to be accurate"
_GO_ON = "To make the runs that are missing, use carry_over, or `abpce run --what-if`."


@attrs.frozen(eq=False)
class _Translated(Fit):
    _inner: Fit
    _translation: Translation

    @classmethod
    def around(cls, fit: Fit, translation: Translation) -> Fit:
        members = fit.members
        of_points = members and (lambda u: members(translation.to_old(u)))
        return cls(fit, translation, members=of_points, noise=fit.noise)

    def _to_old(self, u: Array) -> Array:
        """A further column is that of the noise."""
        inputs, noise = np.hsplit(u, [self._translation.new.dimension])
        return np.hstack([self._translation.to_old(inputs), noise])

    def predict(self, u: Array) -> Array:
        return np.asarray(self._inner.predict(self._to_old(u)))

    def replicates(self, u: Array) -> Array:
        return np.asarray(self._inner.replicates(self._to_old(u)))

    def screen(self, u: Array) -> tuple[Array, Array]:
        return self._inner.screen(self._to_old(u))


def _checked(inputs: object) -> Inputs:
    if not isinstance(inputs, Inputs):
        raise InputError(f"what_if takes an Inputs object, not {type(inputs).__name__}.")
    return inputs


@attrs.frozen
class WhatIf:
    """The result for other distributions of the same inputs. It asks for no run."""

    inputs: Inputs = attrs.field(converter=_checked)

    def answer(self, stage: StudyStage) -> Result:
        return stage.result if stage.limit_state is None else self.of(stage.method, stage.standing)

    def of(self, method: Method, standing: Standing) -> Result:
        if isinstance(method.estimator, Weighing):
            raise InputError("A what-if takes no curve and no observations. Use carry_over.")
        if standing.evidence is None:
            raise InputError("There is no surrogate to ask until the initial design has been told.")
        return _result(method, standing, standing.evidence, self.inputs)


def _result(method: Method, standing: Standing, old: Evidence, inputs: Inputs) -> Result:
    translation = Translation.of(old.inputs, inputs)
    counts = len(old.runs), sum(run.failed for run in old.runs)
    if unvaried := translation.changed_constants():
        message = f"The runs never varied {', '.join(unvaried)}, so they cannot tell.\n{_GO_ON}"
        unknown = math.nan, math.nan, (0.0, 1.0), (0.0, 1.0), math.nan
        return Result(Status.RUNNING, *unknown, message, *counts)

    evidence = _evidence(method, old, translation)
    beyond = beyond_the_runs(old, evidence, translation)
    unprobed = _UNPROBED if not beyond and is_unprobed(old, evidence, translation) else ""
    lack = beyond or unprobed or _lack(method, standing, evidence)
    lack = lack or (_NEGLECTED if is_neglected(old, evidence, translation) else "")
    evidence = attrs.evolve(evidence, confirmed=not lack)
    step = search.judged(method.judge, evidence)
    low, high = (0.0, 1.0) if beyond else step.interval
    if unprobed:
        safe = evidence.told[[not (r.failed or old.limit_state.fails(r.y)) for r in old.runs]]
        high = max(high, unseen_probability(safe))
    message = (
        "The runs suffice for these inputs: they reach far enough, and the interval is narrow."
    )
    return Result(
        Status.RUNNING if lack else Status.CONVERGED,
        *(step.pf, step.beta, (low, high), step.bounds, step.cov),
        f"The runs do not suffice for these inputs: {lack}.\n{_GO_ON}" if lack else message,
        *counts,
        **({} if beyond else getattr(method.judge, "findings", lambda _: {})(evidence)),
    )


def _evidence(method: Method, old: Evidence, translation: Translation) -> Evidence:
    """The forecasts were of the same limit state, so their errors still count."""
    inputs, fit = translation.new, old.limit_state
    ensembles = tuple(_Translated.around(each, translation) for each in fit.fits)
    state = attrs.evolve(fit, ensembles=ensembles, dimension=inputs.dimension, lattice=None)
    draws = Draws(inputs.dimension, old.rng("what if"), final=True)
    estimate = search.estimate(method.estimator, state, draws)
    assert estimate.values is not None
    points = translation.to_new(old.told).tolist()
    runs = tuple(attrs.evolve(run, u=tuple(u)) for run, u in zip(old.runs, points, strict=True))

    @functools.cache
    def reread(others: Sequence[Run]) -> Evidence:
        pairs = zip(old.runs, others, strict=True)
        as_told = [attrs.evolve(run, y=other.y) for run, other in pairs]
        return _evidence(method, old.reread(as_told), translation)

    replicates = estimate.values[:, 1:]
    return Evidence(inputs, runs, state, estimate, replicates, old.checks, reread=reread)


def _lack(method: Method, standing: Standing, evidence: Evidence) -> str:
    """Why a study of the new inputs would not stop with these runs; empty if it would."""
    if standing.status is not Status.CONVERGED:
        return f"the study itself is {standing.status}"
    history = (search.judged(method.judge, evidence),) * len(standing.history)
    if evidence.estimate.pf == 0 or not method.stopping.is_met(history):
        return "the surrogate is not sure enough where they fail"
    proposed = Standing(Status.CONVERGED, evidence.runs, standing.budget, evidence, history)
    if method.judge.status(proposed) != Status.CONVERGED:
        return "failed runs lie where the answer is decided"
    return ""
