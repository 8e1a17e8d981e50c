"""What one run of a model comes to."""

import math
from collections.abc import Mapping
from typing import Any

import attrs

from abpce_core import AskTell, InputError, Run


@attrs.frozen
class Outcome:
    y: Any = math.nan  # what a function returned, or NaN or -inf for all values
    reason: str = ""  # why there is no value
    outputs: Mapping[str, Any] = attrs.field(factory=dict)  # numbers or rows, in their own units

    def _told_as(self, study: AskTell[Any]) -> Any:
        if study.reading:
            return self.outputs or self.y
        if isinstance(self.y, Mapping):
            raise InputError("The model gives responses by name: give Study a limit_state.")
        if self.outputs:
            return [limit.margin(self.outputs[limit.output]) for limit in study.declared_limits]
        return [self.y] * (len(study.declared_limits) or 1) if isinstance(self.y, float) else self.y


COLLAPSED = Outcome(-math.inf)


def tell(study: AskTell[Any], outcomes: Mapping[Run, Outcome], *, replace: bool = False) -> None:
    found = outcomes.values()
    if found:
        study.tell(
            [run.x for run in outcomes],
            [each._told_as(study) for each in found],
            reasons=[each.reason for each in found],
            outputs=None if study.reading else [each.outputs for each in found],
            replace=replace,
        )
