"""What an estimator asked to keep, for as long as the fit has no reason to have changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abpce_core import Array, Run
from abpce_methods._fits.limit_state import LimitState

_REMEMBERED_FOR = 4  # further runs, in which a fit that forecasts them changes little
_SURPRISE = 3.0  # spreads between a run and its forecast


def warm_start(
    records: Sequence[Mapping[str, Any]], told: Sequence[Run], fit: LimitState
) -> Array | None:
    kept = [each for each in records if "memory" in each and each["n_evaluations"] < len(told)]
    if not kept:
        return None
    since = fit.as_seen(told)[kept[-1]["n_evaluations"] :]
    is_current = len(since) <= _REMEMBERED_FOR and all(_was_foreseen(run, fit) for run in since)
    return np.array(kept[-1]["memory"]) if is_current else None


def _was_foreseen(run: Run, fit: LimitState) -> bool:
    if run.failed or (column := fit.decisive_output(run.y)) >= len(run.predicted):
        return False
    return abs(run.y[column] - run.predicted[column]) <= _SURPRISE * run.spread[column]
