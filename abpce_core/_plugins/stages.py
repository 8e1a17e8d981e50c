"""What a loop makes of the runs told so far, and the questions that can be put to it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol, TypeVar, runtime_checkable

from abpce_core._fits import LimitState
from abpce_core._inputs import Inputs
from abpce_core._plugins.components import Method
from abpce_core._plugins.records import Iteration, Standing
from abpce_core._plugins.result import Result
from abpce_core._runs import Formula, Run
from abpce_core._support import Array

_Result = TypeVar("_Result", covariant=True)


class Stage(Protocol[_Result]):
    """What a subclass of `AskTell` makes of the runs told so far.

    An optional `summary` is a few words for the line of progress.
    """

    @property
    def done(self) -> bool: ...

    @property
    def missing(self) -> int:
        """How many successful runs the initial design still lacks."""

    @property
    def record(self) -> dict[str, Any] | None:
        """JSON data to keep when points are asked for at this stage."""

    @property
    def result(self) -> _Result: ...

    def next_points(self, k: int, pending: Array) -> tuple[Array, list[dict[str, Any]]]:
        """k standard normal points, each with its `predicted`, `spread` and `probe`, if any."""


class StudyStage(Stage[Result], Protocol):
    """The stage of a `Study`. Each member is computed when it is first used."""

    @property
    def method(self) -> Method:
        """The study's components."""

    @property
    def limit_state(self) -> LimitState | None:
        """The fit; None until the initial design is in."""

    @property
    def standing(self) -> Standing:
        """The status, the runs, and the `evidence`: the fit with its estimate."""

    @property
    def history(self) -> tuple[Iteration, ...]: ...

    @property
    def summary(self) -> str: ...


# Gives the stage for some told runs and earlier records.
Assess = Callable[[Sequence[Run], Sequence[Mapping[str, Any]]], StudyStage]


class Question(Protocol):
    """Something that is asked of a study besides Pf.

    One that needs runs of its own also has ``steer(assess, told, records)``. That returns the stage
    which the study then follows, and may call ``assess(runs, records)`` for the stage of any runs.
    One that asks for another probability has ``adapt(method, inputs, formula)``, which returns the
    components that the study then uses: its own estimator, say.
    """

    def answer(self, stage: StudyStage) -> object:
        """Numbers, text, a `Result`, or lists and mappings of those. There may be no fit yet."""


@runtime_checkable
class Steering(Protocol):
    def steer(
        self, assess: Assess, told: Sequence[Run], records: Sequence[Mapping[str, Any]]
    ) -> StudyStage: ...


@runtime_checkable
class Adapting(Protocol):
    def adapt(self, method: Method, inputs: Inputs, formula: Formula | None) -> Method: ...
