"""Limits, which turn what a solver gave into margins g. They are applied on reading."""

import math
import re
from collections.abc import Mapping
from typing import Any

import attrs

from abpce_core._runs.run import Run


@attrs.frozen
class Limit:
    """An output fails at or beyond `value`: "above" it or "below" it, as `side` says."""

    output: str
    side: str = attrs.field(validator=attrs.validators.in_(("below", "above")))
    value: float = attrs.field(converter=float)

    def margin(self, value: float) -> float:
        """g for this value of the output."""
        return value - self.value if self.side == "below" else self.value - value

    def value_at(self, g: float) -> float:
        return g + self.value if self.side == "below" else self.value - g


Limits = tuple[Limit, ...]


def limits_in(signature: str | None) -> list[dict[str, str]]:
    """Format 1 kept a study file's limits in the signature: "sag failing above 0.12, ..."."""
    pattern = r"(?P<output>.+?) failing (?P<side>below|above) (?P<value>[-+.e\d]+)(?:, |$)"
    return [found.groupdict() for found in re.finditer(pattern, signature or "", re.S)]


def under(event: dict[str, Any], then: Limits, now: Limits) -> dict[str, Any]:
    """An ask or a tell that was stored under the limits `then`, as it reads under those `now`."""
    has_changed = now and now != then
    if event["kind"] == "ask":
        # If it was aimed at another limit, it is no test of the fit here.
        return event | {"predicted": [], "spread": [], "probe": False} if has_changed else event
    run, outputs = Run(event["id"], (), event["y"]), event.get("outputs", {})
    if not (outputs or run.failed or run.collapsed) and len(run.y) == len(then):
        outputs = {limit.output: limit.value_at(g) for limit, g in zip(then, run.y, strict=True)}
    return event | {"outputs": outputs} | (_margins(run, outputs, now) if has_changed else {})


def _margins(run: Run, outputs: Mapping[str, float], limits: Limits) -> dict[str, Any]:
    if not outputs:  # a collapse is one under any limit, but "safe" was said of another
        if run.failed or run.collapsed:
            return {"y": [math.nan if run.failed else -math.inf]}
        return {"y": [math.nan], "reason": "it was told under other limits, without its outputs"}
    for limit in limits:
        if limit.output not in outputs:
            return {"y": [math.nan], "reason": f"it has no value of the output {limit.output!r}"}
    return {"y": [limit.margin(outputs[limit.output]) for limit in limits]}
