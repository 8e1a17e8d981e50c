"""A study's criterion, model and runs, in the words and units of its user."""

import collections
import inspect
import json
import math
import shlex
import textwrap
from collections.abc import Sequence
from typing import Any

import attrs

from abpce_core import AskTell, Inputs, Limit
from abpce_inputs import inputs_table
from abpce_methods.api import fingerprint_of, formula_in
from abpce_report._labels import Labels, number

_ROUNDING = 1e-9  # of the largest value: an exact fit misses by so much
_HUGE = 1e150  # a value beyond it stands for infinity
_COMMAND, _PATTERNS = "(command)", "(patterns)"
_PYTHON_CALLER = "_call_model.py"  # which runs the function that a study file names
_WITHIN_TWO = 0.954  # the share of a normal error that lies within two standard deviations


@attrs.frozen
class Facts:
    _study: AskTell[Any]
    _given_names: Sequence[str]
    labels: Labels

    @property
    def limits(self) -> list[Limit]:
        """Without declared ones, each output is a margin."""
        width = max((len(run.y) for run in self._study.runs), default=0)
        numbered = [f"output {n + 1}" for n in range(width)] if width > 1 else ["g"]
        names = self._given_names or numbered
        return list(self._study.declared_limits) or [Limit(name, "below", 0) for name in names]

    @property
    def names(self) -> Sequence[str]:
        """Of the limit states."""
        declared = [f"{x.output} {x.side} {x.value:.10g}" for x in self._study.declared_limits]
        return self._given_names or declared or [limit.output for limit in self.limits]

    @property
    def headings(self) -> list[str]:
        """Of the outputs' values, one for each limit state."""
        outputs = [limit.output for limit in self.limits]
        texts = outputs if len(set(outputs)) == len(outputs) else self.names
        return [self.labels.heading(*pair) for pair in zip(outputs, texts, strict=False)]

    @property
    def varied_inputs(self) -> list[dict[str, Any]]:
        """For the list of runs. A constant stands among the inputs alone."""
        inputs = self._study.inputs
        return [
            {"column": column, "heading": self.labels.heading(name)}
            for column, name in enumerate(inputs.names)
            if not isinstance(inputs.stated.get(name), int | float)
        ]

    @property
    def only_output(self) -> str:
        """Its name, or "" if there are several."""
        names = {limit.output for limit in self.limits}
        return names.pop() if len(names) == 1 else ""

    @property
    def margin(self) -> str:
        """g, with its unit."""
        return self.labels.heading(self.only_output, "g")

    @property
    def conditions(self) -> list[str]:
        signs, labels = {"above": "≥", "below": "≤"}, self.labels
        return [
            f"{labels.described(limit.output)} {signs[limit.side]} "
            + labels.quantity(limit.output, f"{limit.value:.10g}")
            for limit in self.limits
        ]

    @property
    def formula(self) -> dict[str, Any] | None:
        """A `limit_state` in the user's own words, and the inputs that only it sees."""
        if (formula := formula_in(self._study)) is None:
            return None
        try:
            text, is_code = textwrap.dedent(inspect.getsource(formula.function)).strip(), True
        except (OSError, TypeError):
            text, is_code = str(formula.function), inspect.isroutine(formula.function)
        unseen = [name for name in formula.inputs.stated if name not in formula.model_inputs]
        system = self._study.settings.get("system")
        rule = "" if system in (None, "series") else json.dumps(system, default=list)
        return {"text": text, "is_code": is_code, "unseen": unseen, "system": rule}

    @property
    def model(self) -> dict[str, Any]:
        declared = self._study.declared_model
        counts = collections.Counter(
            fingerprint_of(run.model) for run in self._study.runs if not run.pending
        )
        parts = {
            name.strip("()"): _as_typed(text) if name == _COMMAND else text
            for name, text in declared.items()
            if name != _PATTERNS
        }
        return {"fingerprint": fingerprint_of(declared), "parts": parts, "runs": counts}

    @property
    def forecasts(self) -> dict[str, int]:
        """Of the later half of the search: the forecasts made, met, and expected to be met."""
        runs = [run for run in self._study.runs if run.y and not run.failed]
        aimed = [run for run in runs if run.predicted and not run.probe]
        largest = max((abs(g) for run in runs for g in run.y if abs(g) < _HUGE), default=0)
        met = [
            abs(observed - predicted) <= 2 * spread + _ROUNDING * largest
            for run in aimed[len(aimed) // 2 :]
            for observed, predicted, spread in zip(run.y, run.predicted, run.spread, strict=False)
            if math.isfinite(observed)
        ]
        return {"made": len(met), "met": sum(met), "expected": round(_WITHIN_TWO * len(met))}


def changes(before: Inputs, after: Inputs) -> list[str]:
    """What a what-if case has changed, in words."""
    old, new = inputs_table(before), inputs_table(after)
    known = {(row["input"], row["distribution"], str(row["mean"])) for row in old.rows}
    found = [
        f"{r['input']}: {number(r['mean']) if r['std'] == 0 else r['distribution']}"
        for r in new.rows
        if (r["input"], r["distribution"], str(r["mean"])) not in known
    ]
    return found + ([] if new.notes == old.notes else list(new.notes) or ["no correlation"])


def _as_typed(stored: str) -> str:
    """A stored chain of programs, as their user knows it."""
    try:
        first, *later = json.loads(stored)
        if len(first) > 3 and first[1].endswith(_PYTHON_CALLER):
            return f"the function {first[3]} of {first[2]}"
        return ", then ".join(shlex.join(words) for words in (first, *later))
    except (ValueError, TypeError):  # declared by a driver of the user's own
        return stored
