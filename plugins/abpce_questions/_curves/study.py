"""A study whose search serves a whole curve."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Inputs, Run, Sampler, Status
from abpce_methods.api import Analysis, GuardedSearch
from abpce_questions._curves.answers import Answers
from abpce_questions._curves.axis import Axis
from abpce_questions._curves.curve import Curve
from abpce_questions._curves.targets import whole_curve
from abpce_questions._study import Study
from abpce_questions._weighing.components import SEARCH_COV, weighing
from abpce_questions._weighing.observations import number, observations_of
from abpce_questions._weighing.scene import Scene, renewed_columns

# A result speaks of one Pf. On a curve these sentences would mislead.
_OF_ONE_PF = (
    "The structure fails even at the mean point",
    "Rely on the interval",
    "The sampling CoV",
)
_REFUSED = {
    "levels": "Make a curve for each limit.",
    "target_pf": "Curve.reaches gives the level that has a probability.",
    "questions": "They are put to a study of one Pf.",
}


@attrs.frozen
class _EvenLevels:
    """An initial design whose levels lie evenly over the range. A wide one sits at its ends."""

    _sampler: Sampler
    _column: int

    @property
    def size(self) -> int | None:
        return getattr(self._sampler, "size", None)

    def sample(self, n: int, dimension: int, rng: np.random.Generator) -> Array:
        u = np.array(self._sampler.sample(n, dimension, rng))
        u[:, self._column] = special.ndtri((rng.permutation(n) + 0.5) / n)
        return u


def _confirmed(state: GuardedSearch, status: Status) -> Analysis | None:
    if not state.is_ready:
        return None
    return attrs.evolve(state.analysis, confirmed=status is Status.CONVERGED)


class CurveStudy(Study):
    """Estimates Pf over a quantity that the study sets, from one surrogate.

    Parameters
    ----------
    inputs : Inputs
        The random inputs. The model gets the quantity as one more, the last.
    over : mapping
        Its name, with a range such as ``(2.0, 8.0)`` or steps such as ``range(1, 51)``.
    renewed : list of str
        For steps, the inputs that are drawn anew in each. The others are drawn once.
    smallest_pf : float
        The search serves the curve down to this.
    given : list, optional
        What has been observed, each at its level: ``Survived(year=10, S=140)``.
    **options
        As for `Study`, but for `levels`, `target_pf` and `questions`. The quantity is
        among the `model_inputs` without being listed.
    """

    def __init__(
        self,
        inputs: Inputs,
        *,
        over: Mapping[str, Any],
        renewed: Iterable[str] = (),
        smallest_pf: float = 1e-6,
        given: Iterable[object] | None = None,
        **options: Any,
    ) -> None:
        axis, names = Axis.of(over), [renewed] if isinstance(renewed, str) else list(renewed)
        if not 1e-12 <= number(smallest_pf, "smallest_pf") < 1:
            raise InputError(f"smallest_pf must lie from 1e-12 to below 1, not at {smallest_pf!r}.")
        if axis.name in names or (names and axis.steps is None):
            raise InputError(
                f'renewed takes random inputs and steps: over={{"{axis.name}": range(1, 51)}}.'
            )
        for name, reason in _REFUSED.items():
            if options.get(name) is not None:
                raise InputError(f"A curve takes no {name}. {reason}")
        random, inputs, observations = inputs, axis.among(inputs), observations_of(given or ())
        seen = options.get("model_inputs")
        # Who states the quantity among the inputs also says whether the model depends on it.
        if axis.name not in random.stated and isinstance(seen, Iterable) and type(seen) is not str:
            options["model_inputs"] = [*seen, axis.name]
        scene = Scene(inputs, observations, axis.name, renewed_columns(inputs, names))
        self._axis, self._smallest = axis, smallest_pf
        span = (axis.low, axis.high) if axis.steps is None else axis.steps.tolist()
        self._own = {"over": {axis.name: span}, "renewed": names, "smallest_pf": smallest_pf}
        self._own["given"] = observations or None
        self._curve: tuple[object, Curve] | None = None
        super().__init__(inputs, **options)
        parts, target = self._goal.method, functools.partial(whole_curve, axis, smallest_pf)
        parts = attrs.evolve(parts, initial=_EvenLevels(parts.initial, scene.level_column))
        parts = weighing(parts, scene, self.formula, target, SEARCH_COV)
        self._goal = attrs.evolve(self._goal, method=parts)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_curve": None}

    @property
    def settings(self) -> dict[str, Any]:
        """The keyword arguments that repeat this study."""
        return self._own | super().settings

    @property
    def progress_line(self) -> str:
        counts, _, _ = super().progress_line.partition("Pf")
        if not (history := self.history) or history[-1].pf == 0:
            return counts
        low, high = (end / history[-1].pf - 1 for end in history[-1].surrogate_interval)
        return f"{counts}band at its widest {low:+.0%} to {high:+.0%}"

    def result(self) -> Curve:  # type: ignore[override]
        """The curve so far. Asking for it changes no later answer."""
        state = self.state
        if self._curve is None or self._curve[0] is not state:
            self._curve = state, self._curve_of(state)
        return self._curve[1]

    def _curve_of(self, state: GuardedSearch) -> Curve:
        result, smallest = state.result, self._smallest
        lines = [line for line in result.message.split("\n") if not line.startswith(_OF_ONE_PF)]
        if result.status is Status.NO_FAILURE_FOUND and result.pf == 0:
            lines = [
                f"No level was found with a Pf of {smallest:g} or more. Check the range and the "
                f"sign of g, or lower smallest_pf."
            ]
        analysis = _confirmed(state, result.status)
        refit = functools.partial(self._analysis_of, state.runs, result.status)
        answers = Answers(self._axis, smallest, state.goal.method, analysis, refit)
        findings = result.n_evaluations, result.n_failed, result.detection, result.noise
        return Curve(result.status, "\n".join(lines), *findings, answers)

    def _analysis_of(self, told: Sequence[Run], status: Status) -> Analysis | None:
        return _confirmed(self._assess(told, []), status)

    if TYPE_CHECKING:

        def run(self, model: Any, *, progress: bool | None = None) -> Curve: ...  # type: ignore[override]
