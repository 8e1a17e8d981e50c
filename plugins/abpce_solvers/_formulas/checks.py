"""The limit state that a model's outputs state, by their formulas and limits."""

from collections.abc import Collection, Mapping, Set
from typing import Any

import numpy as np

from abpce_core import Array, InputError, Inputs
from abpce_solvers._formulas.expression import signature_of
from abpce_solvers._formulas.parsing import Check, checks_of, fields_of
from abpce_solvers._formulas.trees import AT, Call, Tree, Values, names_in
from abpce_solvers._output import Outputs, read_outputs

_SIGNS = {"above": "≥", "below": "≤"}


class _Margin:
    """A check's g, from the responses or, for a mesh that changes, from their summaries.

    A summary is a largest part of the formula that the model alone decides, in the row that
    governs. For `mises / fy` that is the peak of `mises`. The run's g stays exactly as it was.
    """

    def __init__(self, check: Check, read: Set[str], fields: Set[str], unseen: Set[str]) -> None:
        """The model gives the outputs that are `read`, and does not see the `unseen` inputs."""
        self._with_rows, self._unseen = read | fields, unseen
        self.whole, self.least = check.margin, check.least_margin(self._with_rows)
        self.responses = names_in(self.whole) & read
        self.summaries, self.needs_rows = dict[str, Tree](), False
        self.reduced = self._without_rows(self.least, None)

    def _without_rows(self, tree: Tree, peak: Call | None) -> Tree:
        """The tree with the names of summaries in place of responses."""
        names = names_in(tree)
        if not names & self._with_rows:
            return tree
        if not names & self._unseen:
            summary = Call(AT, (tree, peak)) if peak else tree
            self.summaries[str(summary)] = summary
            return str(summary)
        if not isinstance(tree, Call) or tree.operation in ("sum", "mean"):
            self.needs_rows = True  # no single row stands for the others
            return tree
        if tree.goes_over_rows:
            return self._without_rows(tree.parts[0], tree)
        return tree.with_each(lambda part: self._without_rows(part, peak))

    def tree_for(self, names: Set[str]) -> Tree:
        """The one that values of these names allow."""
        has_summaries = not self.needs_rows and self.summaries.keys() <= names
        return self.reduced if has_summaries and not self.responses <= names else self.whole


def stated_by(outputs: Outputs) -> dict[str, Any]:
    """What these outputs state, wherever they are read from."""
    return {name: (output.formula, output.stated_limits) for name, output in outputs.items()}


class Checks:
    """A `limit_state`. An output with rows fails if any row does.

    Only the rows of a study's single check are the members of its `system`.
    """

    def __init__(
        self, outputs: Outputs, inputs: Inputs, model_inputs: Collection[str], is_series: bool
    ) -> None:
        names, fields, read = inputs.stated.keys(), fields_of(inputs), read_outputs(outputs).keys()
        for name in outputs.keys() & names:
            raise InputError(f"{name!r} names both an input and an output: rename one.")
        self.stated, self.checks = stated_by(outputs), checks_of(outputs, inputs)
        self._margins: dict[str, _Margin] = {}
        used = set[str]()
        for check in self.checks:
            margin = _Margin(check, read, fields.keys(), names - model_inputs)
            if not is_series and self.checks[1:]:
                margin.whole = margin.least
            elif not is_series:
                margin.needs_rows = True
            self._margins[check.name] = margin
            used.update(names_in(check.margin), [] if margin.needs_rows else margin.summaries)
        if used.isdisjoint(read):
            raise InputError("No limit depends on an output that the model gives.")
        # The shape of one input tells whether one point is given, or many.
        self._sample_input = min(names, key=lambda name: name in fields)
        self._own_axes = int(self._sample_input in fields)
        self.inputs = names & used
        required = self.inputs | {self._sample_input}
        self.__signature__ = signature_of(used | required, required)
        sizes = {name: np.ones(len(field.points)) for name, field in fields.items()}
        self(**dict.fromkeys([*names, *read], 1.0) | sizes)  # refuses fields that do not pair up

    def __call__(self, /, **named: Any) -> dict[str, Array]:
        points = np.zeros(np.shape(named[self._sample_input])[self._own_axes :])
        values, found = Values(named, points.ndim), {}
        for name, margin in self._margins.items():
            with np.errstate(all="ignore"):
                g = values.of(margin.tree_for(named.keys()))
            found[name] = g if np.ndim(g) else g + points
        return found

    def responses_of(self, check: str) -> set[str]:
        """The rows of a lone check called g go by the name of their response."""
        return self._margins[check].responses if check in self._margins else {check}

    def reduced(self, named: Mapping[str, Array], unwanted: Collection[str]) -> dict[str, Array]:
        """One run's responses, with summaries in place of the `unwanted` ones."""
        kept: dict[str, Tree] = {}
        for name, margin in self._margins.items():
            if margin.responses <= named.keys() - unwanted:
                kept |= {response: response for response in sorted(margin.responses)}
            elif margin.needs_rows:
                raise InputError(
                    f"The rows of {name!r} are too many, or their number changes, and no single "
                    f"row can stand for them.\nUse max or min over the rows, and keep the inputs "
                    f"that the solver does not see outside sum and mean. No run is lost."
                )
            else:
                kept |= margin.summaries
        return {
            name: np.asarray(Values(named).of(name if name in named else tree), dtype=float)
            for name, tree in kept.items()
        }

    def __str__(self) -> str:
        """The conditions of failure, and then the formulas."""
        conditions = [f"{c.output} {_SIGNS[c.side]} {c.stated}" for c in self.checks]
        formulas = [f"{n} = {formula}" for n, (formula, _) in self.stated.items() if formula]
        return "\n".join([*conditions, *(["where", *formulas] if formulas else [])])
