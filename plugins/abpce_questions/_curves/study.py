"""A study whose search serves a whole curve."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, InputError, Inputs, Run, Sampler, Status, waiting
from abpce_methods.api import GuardedSearch, Result
from abpce_questions._arguments import Threshold, checked_inputs, checked_pf, is_listing
from abpce_questions._cases import governing
from abpce_questions._curves.answers import Answers
from abpce_questions._curves.axis import Axis
from abpce_questions._curves.curve import Curve
from abpce_questions._curves.targets import whole_curve
from abpce_questions._events.event import Event
from abpce_questions._events.search import EventSearch, sampler_of
from abpce_questions._results import worst
from abpce_questions._study import Study
from abpce_questions._what_if import WhatIf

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
        checked_pf(smallest_pf, "smallest_pf")
        if axis.name in names or (names and axis.steps is None):
            raise InputError(
                f'renewed takes random inputs and steps: over={{"{axis.name}": range(1, 51)}}.'
            )
        for name, reason in _REFUSED.items():
            if options.get(name) is not None:
                raise InputError(f"A curve takes no {name}. {reason}")
        random, inputs = inputs, axis.among(inputs)
        # Who states the quantity among the inputs also says whether the model depends on it.
        if axis.name not in random.stated and is_listing(options.get("model_inputs")):
            options["model_inputs"] = [*options["model_inputs"], axis.name]
        self._axis, self._smallest, self._renewed = axis, smallest_pf, tuple(names)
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
        question = functools.partial(whole_curve, self._axis, self._smallest)
        return Event(inputs, 0.0, given, self._axis.name, self._renewed, question)

    def result(self) -> Curve:  # type: ignore[override]
        """The curve so far. Asking for it changes no later answer."""
        state, kept = self.state, self._goal.kept
        if kept.get("state of the curve") is not state:
            kept |= {"curve": self._curves(None), "state of the curve": state}
        return kept["curve"]

    def what_if(self, inputs: Inputs) -> Curve | Result:  # type: ignore[override]
        """The curve for other distributions; or, if they fix the quantity, a `Result` there."""
        if isinstance(level := checked_inputs(inputs).stated.get(self._axis.name), int | float):
            self._axis.checked(level)
            return super().what_if(inputs)
        return self._curves(self._axis.among(inputs))

    @waiting("Sampling the curve")
    def _curves(self, other: Inputs | None) -> Curve:
        """That under the study's inputs or `other` ones, with those at further levels."""
        levels = {level: self._curve_at(level, other) for level in self._levels}
        curve = self._curve_at(0.0, other)
        return attrs.evolve(curve, status=worst([curve, *levels.values()]), levels=levels)

    def _curve_at(self, threshold: Threshold, other: Inputs | None) -> Curve:
        state, smallest = self.state, self._smallest
        search = _part(state, threshold, other)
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
        return _part(self._search(told, records), *part)

    if TYPE_CHECKING:

        def run(self, model: Any, *, progress: bool | None = None) -> Curve: ...  # type: ignore[override]


def _part(state: GuardedSearch, threshold: Threshold, other: Inputs | None) -> EventSearch:
    whole = governing(state)
    own = whole.levels.get(threshold, whole)
    return WhatIf(own, other) if other else own
