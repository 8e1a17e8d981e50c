"""The limit state that a model's outputs state, by their formulas and limits."""

import inspect
from collections.abc import Collection, Mapping
from typing import Any

import attrs
import numpy as np

from abpce_core import Array, InputError, Inputs
from abpce_solvers._formulas.parsing import Parser
from abpce_solvers._formulas.summaries import Summariser, Summary
from abpce_solvers._formulas.trees import Tree, Values, names_in
from abpce_solvers._output import Outputs, read_outputs

_SIGNS = {"above": "≥", "below": "≤"}


@attrs.frozen
class _Margin:
    """A check's g, from the responses or from their summaries."""

    whole: Tree
    responses: set[str]
    reduced: Tree
    summaries: Mapping[str, Summary] | None


class _Argument(inspect.Parameter):
    """Its name may be any text, as that of an output may."""

    def __init__(self, name: str, *, is_optional: bool) -> None:
        super().__init__("_", self.KEYWORD_ONLY, default=None if is_optional else self.empty)
        self._label = name

    @property
    def name(self) -> str:
        return self._label


def stated_by(outputs: Outputs) -> dict[str, Any]:
    """What these outputs state, wherever they are read from."""
    return {name: (output.formula, output.stated_limits) for name, output in outputs.items()}


class Checks:
    """A `limit_state`. An output with rows fails if any row does.

    Only the rows of a study's single check are the members of its `system`.
    """

    def __init__(
        self,
        outputs: Outputs,
        inputs: Inputs,
        model_inputs: Collection[str],
        *,
        is_series: bool = True,
    ) -> None:
        self.stated = stated_by(outputs)
        for name in outputs.keys() & inputs.stated.keys():
            raise InputError(f"{name!r} names both an input and an output: rename one.")
        parser = Parser(outputs, inputs)
        self.checks, fields = parser.checks(), parser.fields
        read, unseen = read_outputs(outputs).keys(), inputs.stated.keys() - set(model_inputs)
        # The shape of one input tells whether one point is given, or many.
        self._sample_input = min(inputs.stated, key=lambda name: name in fields)
        self._own_axes = int(self._sample_input in fields)
        self._margins: dict[str, _Margin] = {}
        for check in self.checks:
            least = check.least_margin({*read, *fields})
            summariser = Summariser(read, unseen, fields.keys())
            reduced = summariser.without_rows(least)
            are_members = not is_series and len(self.checks) == 1
            self._margins[check.name] = _Margin(
                check.margin if is_series or are_members else least,
                names_in(least) & read,
                reduced,
                summariser.found if summariser.is_possible and not are_members else None,
            )
        if not any(margin.responses for margin in self._margins.values()):
            raise InputError("No limit depends on an output that the model gives.")
        used = (name for check in self.checks for name in names_in(check.margin))
        self.inputs = inputs.stated.keys() & used
        sizes = {name: np.ones(len(field.points)) for name, field in fields.items()}
        self(**dict.fromkeys([*inputs.stated, *read], 1.0) | sizes)  # fields that do not pair up

    @property
    def __signature__(self) -> inspect.Signature:
        margins = self._margins.values()
        required = self.inputs | {self._sample_input}
        optional = {name for m in margins for name in (*m.responses, *(m.summaries or ()))}
        names = sorted(required | optional)
        return inspect.Signature([_Argument(n, is_optional=n not in required) for n in names])

    def __call__(self, /, **named: Any) -> dict[str, Array]:
        values = Values(named, np.ndim(named[self._sample_input]) - self._own_axes)
        points = np.zeros(np.shape(named[self._sample_input])[self._own_axes :])
        found = {}
        for name, margin in self._margins.items():
            is_reduced = margin.summaries and margin.summaries.keys() <= named.keys()
            is_whole = margin.responses <= named.keys() or not is_reduced
            with np.errstate(all="ignore"):
                g = values.of(margin.whole if is_whole else margin.reduced)
            found[name] = g if np.ndim(g) else g + points
        return found

    def responses_of(self, check: str) -> set[str]:
        """The rows of a lone check called g go by the name of their response."""
        return self._margins[check].responses if check in self._margins else {check}

    def reduced(self, named: Mapping[str, Array], unwanted: Collection[str]) -> dict[str, Array]:
        """One run's responses, with summaries in place of the `unwanted` ones."""
        found: dict[str, Array] = {}
        for name, margin in self._margins.items():
            if margin.responses <= named.keys() - set(unwanted):
                found |= {response: named[response] for response in sorted(margin.responses)}
            elif margin.summaries is None:
                raise InputError(
                    f"The rows of {name!r} are too many, or their number changes, and no single "
                    f"row can stand for them.\nUse max or min over the rows, and keep the inputs "
                    f"that the solver does not see outside sum and mean. No run is lost."
                )
            else:
                for label, summary in margin.summaries.items():
                    found[label] = named[label] if label in named else summary.at(Values(named))
        return found

    def __str__(self) -> str:
        """The conditions of failure, and then the formulas."""
        conditions = [f"{c.output} {_SIGNS[c.side]} {c.stated}" for c in self.checks]
        formulas = [f"{n} = {formula}" for n, (formula, _) in self.stated.items() if formula]
        return "\n".join([*conditions, *(["where", *formulas] if formulas else [])])
