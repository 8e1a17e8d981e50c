"""A study whose search serves a whole curve."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Inputs, Run, Sampler, Status, waiting
from abpce_methods.api import Result
from abpce_questions._curves.answers import Answers
from abpce_questions._curves.axis import Axis
from abpce_questions._curves.curve import Curve
from abpce_questions._curves.targets import whole_curve
from abpce_questions._events.event import Event, Threshold
from abpce_questions._events.observations import number
from abpce_questions._events.search import EventSearch, sampler_of
from abpce_questions._several import worst
from abpce_questions._study import Study
from abpce_questions._what_if import part_of

_REFUSED = {
    "target_pf": "Curve.reaches gives the intensity that has a probability.",
    "questions": "They apply only to a study of one Pf.",
    "describe": "Describe a response in a Study at one value of the quantity.",
    "required_beta": "Curve.reaches gives the intensity up to which a Pf holds.",
    "cases": "Ask what_if for each, or make a curve of each.",
}
_COARSER = 1.6  # times the estimator's CoV, since the search samples some ten levels of each fit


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
        The search narrows the curve's band wherever Pf is at least this.
    given : list, optional
        What has been observed, each at its intensity or step: ``Survived(year=10, S=140)``.
    **options
        As for `Study`, except for those that ask about one Pf, such as `target_pf`. The quantity
        is among the `model_inputs` without being listed.

    Examples
    --------
    >>> from abpce import CurveStudy, Inputs, Normal
    >>> study = CurveStudy(Inputs({"R": Normal(10, 1)}), over={"load": (6, 12)}, seed=0)
    >>> round(study.run(lambda R, load: R - load).at(8).beta, 1)
    2.0
    """

    def __init__(
        self,
        inputs: Inputs,
        *,
        over: Mapping[str, Any],
        renewed: Iterable[str] = (),
        smallest_pf: float = 1e-6,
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
        random, inputs, seen = inputs, axis.among(inputs), options.get("model_inputs")
        # Who states the quantity among the inputs also says whether the model depends on it.
        if axis.name not in random.stated and isinstance(seen, Iterable) and type(seen) is not str:
            options["model_inputs"] = [*seen, axis.name]
        self._axis, self._smallest, self._renewed = axis, smallest_pf, tuple(names)
        self._curve: tuple[object, Curve] | None = None
        super().__init__(inputs, **options)
        span = (axis.low, axis.high) if axis.steps is None else axis.steps.tolist()
        self._given |= {"over": {axis.name: span}, "renewed": names, "smallest_pf": smallest_pf}
        parts, sampler = self._goal.method, sampler_of(self._goal.method.estimator)
        parts = attrs.evolve(
            parts,
            initial=_EvenLevels(parts.initial, self._event.level_column),
            estimator=attrs.evolve(sampler, search_cov=min(_COARSER * sampler.search_cov, 1.0)),
        )
        self._goal = attrs.evolve(self._goal, method=parts)

    def _event_of(self, inputs: Inputs, given: tuple[Any, ...]) -> Event:
        event, axis = (
            attrs.evolve(super()._event_of(inputs, given), renewed=self._renewed),
            self._axis,
        )
        if isinstance(level := inputs.stated.get(axis.name), int | float):
            axis.checked(level)
            return event
        question = functools.partial(whole_curve, axis, self._smallest)
        return attrs.evolve(event, over=axis.name, question=question)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_curve": None}

    def result(self) -> Curve:  # type: ignore[override]
        """The curve so far. Asking for it changes no later answer."""
        state = self.state
        if self._curve is None or self._curve[0] is not state:
            self._curve = state, self._curves(None)
        return self._curve[1]

    def what_if(self, inputs: Inputs) -> Curve | Result:  # type: ignore[override]
        """The curve for other distributions; or, if they fix the quantity, a `Result` there."""
        if isinstance(inputs, Inputs) and isinstance(
            inputs.stated.get(self._axis.name), int | float
        ):
            return super().what_if(inputs)
        event = self._event_of(self._axis.among(inputs), self._event.given)
        return self._curves(event)

    @waiting("Sampling the curve")
    def _curves(self, other: Event | None) -> Curve:
        """That of the study's event or of an `other`, with those at further levels."""
        levels = {level: self._curve_at(level, other) for level in self._levels}
        curve = self._curve_at(0.0, other)
        status = worst([curve.status, *(each.status for each in levels.values())])
        return attrs.evolve(curve, status=status, levels=levels)

    def _curve_at(self, threshold: Threshold, other: Event | None) -> Curve:
        state, smallest = self.state, self._smallest
        search = part_of(state, threshold, other)
        result = search.result
        message = result.message
        if result.status is Status.NO_FAILURE_FOUND and result.pf == 0:
            message = (
                f"Nowhere was a Pf of {smallest:g} or more found. Check the range and the "
                f"sign of g, or lower smallest_pf."
            )
        restore = functools.partial(self._restored, state.runs, state.records, threshold, other)
        findings = result.n_evaluations, result.n_failed, result.detection, result.noise
        return Curve(
            result.status, message, *findings, Answers(self._axis, smallest, restore, search)
        )

    def _restored(self, told: Sequence[Run], records: Any, *part: Any) -> EventSearch:
        return part_of(self._search(told, records), *part)

    if TYPE_CHECKING:

        def run(self, model: Any, *, progress: bool | None = None) -> Curve: ...  # type: ignore[override]
