"""What is left of a search: in runs, and in time at the pace so far."""

import datetime
import time
from typing import Any

from abpce_core import Iteration, State
from abpce_methods._stopping import looks_for_noise, runs_to_narrow

_USUAL_PROBES = 9  # on the drawn problems


def outlook(state: State[Any], now: Iteration | None = None) -> str:
    """Words for the line of progress. Without an iteration to go by, only the budget is known."""
    told, clock = len(state.runs), time.monotonic()
    told_before, start = state.goal.kept.setdefault("pace", (told, clock))
    if state.done:
        return ""
    stopping, left, how = state.goal.method.stopping, state.budget - told, "at most"
    if now and (aimed := runs_to_narrow(stopping, now)) < left:
        probes = _USUAL_PROBES * looks_for_noise(stopping) - sum(run.probe for run in state.runs)
        left, how = min(round(aimed) + max(probes, 1), left), "about"
    if told <= told_before:
        return f"   {how} {left} more"
    seconds = round(left * (clock - start) / (told - told_before))
    return f"   {how} {left} more, {datetime.timedelta(seconds=seconds)}"
