"""The result for other input distributions, from the surrogate as it stands."""

import functools
from collections.abc import Sequence

import attrs
import numpy as np

from abpce_core import (
    Array,
    Draws,
    InputError,
    Inputs,
    Iteration,
    Method,
    Run,
    Status,
)
from abpce_methods.api import (
    Analysis,
    Fit,
    GuardedSearch,
    Readings,
    Result,
    calibrated,
    estimate_as_told,
    findings,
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


def what_if(state: GuardedSearch, inputs: Inputs) -> Result:
    """The result for other distributions of the same inputs. It asks for no run."""
    method, old = state.goal.method, state.analysis
    if not isinstance(inputs, Inputs):
        raise InputError(f"what_if takes an Inputs object, not {type(inputs).__name__}.")
    if isinstance(method.estimator, Weighing):
        raise InputError("A what-if takes no curve and no observations. Use carry_over.")
    translation = Translation.of(old.inputs, inputs)
    if unvaried := translation.changed_constants():
        message = f"The runs never varied {', '.join(unvaried)}, so they cannot tell.\n{_GO_ON}"
        return Result(Status.RUNNING, message, len(old.runs), state.n_failed)

    analysis = _analysis(method, old, translation)
    beyond = beyond_the_runs(old, analysis, translation)
    unprobed = _UNPROBED if not beyond and is_unprobed(old, analysis, translation) else ""
    lack = beyond or unprobed or _lack(state, analysis)
    lack = lack or (_NEGLECTED if is_neglected(old, analysis, translation) else "")
    analysis = attrs.evolve(analysis, confirmed=not lack)
    step = Iteration.of(analysis.runs, calibrated(analysis))
    low, high = (0.0, 1.0) if beyond else step.interval
    if unprobed:
        safe = analysis.told[[not (r.failed or old.limit_state.fails(r.y)) for r in old.runs]]
        high = max(high, unseen_probability(safe))
    message = (
        "The runs suffice for these inputs: they reach far enough, and the interval is narrow."
    )
    result = Result.of(
        Status.RUNNING if lack else Status.CONVERGED,
        f"The runs do not suffice for these inputs: {lack}.\n{_GO_ON}" if lack else message,
        (step,),
        **({} if beyond else findings(analysis)),
    )
    return attrs.evolve(result, interval=(low, high), history=())


def _analysis(method: Method, old: Analysis, translation: Translation) -> Analysis:
    """The forecasts were of the same limit state, so their errors still count."""
    inputs, fit = translation.new, old.limit_state
    ensembles = tuple(_Translated.around(each, translation) for each in fit.fits)
    state = attrs.evolve(fit, fits=ensembles, dimension=inputs.dimension, lattice=None)
    draws = Draws(inputs.dimension, old.rng("what if"), final=True)
    estimate = estimate_as_told(method.estimator, state, draws)
    points = translation.to_new(old.told).tolist()
    runs = tuple(attrs.evolve(run, u=tuple(u)) for run, u in zip(old.runs, points, strict=True))

    @functools.cache
    def with_runs(others: Sequence[Run]) -> Analysis:
        pairs = zip(old.runs, others, strict=True)
        as_told = [attrs.evolve(run, y=other.y) for run, other in pairs]
        return _analysis(method, old.with_runs(tuple(as_told)), translation)

    return Analysis(inputs, runs, state, estimate, old.residuals, with_runs)


def _lack(state: GuardedSearch, analysis: Analysis) -> str:
    """Why a study of the new inputs would not stop with these runs; empty if it would."""
    if state.status is not Status.CONVERGED:
        return f"the study itself is {state.status}"
    history = (Iteration.of(analysis.runs, calibrated(analysis)),) * len(state.history)
    if analysis.estimate.pf == 0 or not state.goal.method.stopping.is_met(history):
        return "the surrogate is not sure enough where they fail"
    return "failed runs lie where the answer is decided" if Readings(analysis).leave_doubt else ""
