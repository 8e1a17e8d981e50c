"""Stored responses under today's formula, and today's inputs."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from abpce_methods._responses.formula import Formula

Event = dict[str, Any]

_SAME = 1e-3  # relative: a told point may have been rounded to four digits


def under_formula(formula: "Formula", event: Event) -> tuple[Event, bool]:
    """An ask or a tell as it reads now, and whether that differs from what was stored."""
    now = {**event, **_point(event, formula)}
    if event["kind"] == "tell":
        now |= _outcome(now, formula)
    stored, read = (np.array([*each["u"], *each.get("y", ())]) for each in (event, now))
    return now, not (stored.shape == read.shape and np.allclose(stored, read, 1e-9, 0, True))


def _point(event: Event, formula: "Formula") -> Event:
    """The point anew, if an input that the model never saw now has another distribution."""
    inputs, x = formula.inputs, np.array(event["x"])
    unseen = np.full(len(x), True)
    unseen[formula.model_columns] = False
    if not unseen.any():
        return {}
    if len(event["u"]) == inputs.dimension:
        as_stored = inputs.to_physical(event["u"])
        if np.allclose(as_stored[unseen], x[unseen], _SAME, _SAME * np.abs(x[unseen]).min()):
            return {}
    u = inputs.to_standard(x, nearest=True)
    return {"u": u.tolist(), "x": np.where(unseen, inputs.to_physical(u), x).tolist()}


def _outcome(event: Event, formula: "Formula") -> Event:
    """A run's g under the formula. Outputs that were stored with limits serve as responses."""
    y, told = event["y"], event.get("responses") or event.get("outputs")
    if any(map(math.isnan, y)) and not event.get("responses"):
        return {"y": [math.nan]}
    if not told:
        if all(map(math.isinf, y)) and len(set(y)) == 1:
            return {"y": y[:1]}
        return {"y": [math.nan], "reason": "it was told without responses"}
    responses = {name: np.array(value, dtype=np.float64) for name, value in told.items()}
    outcome = formula.outcome(event["x"], responses)
    reason = (event["reason"] or outcome.reason) if math.isnan(outcome.g) else ""
    return {"y": [outcome.g], "reason": reason, "responses": told}
