"""What an estimator asked to keep, for as long as the fit has no reason to have changed."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from abpce_core import search
from abpce_core._fits import LimitState, decisive_output
from abpce_core._runs import Run
from abpce_core._support import Array

_REMEMBERED_FOR = 4  # further runs, in which a fit that forecasts them changes little
_SURPRISE = 3.0  # spreads between a run and its forecast


def recalled(
    records: Sequence[Mapping[str, Any]], told: Sequence[Run], fit: LimitState
) -> Array | None:
    kept = [each for each in records if "memory" in each and each["n_evaluations"] < len(told)]
    if not kept:
        return None
    since = fit.as_seen(told)[kept[-1]["n_evaluations"] :]
    checks = search.checks(since, lambda run: decisive_output(fit, run.y))
    foreseen = [c for c in checks if abs(c.observed - c.predicted) <= _SURPRISE * c.spread]
    is_current = len(foreseen) == len(since) <= _REMEMBERED_FOR
    return np.array(kept[-1]["memory"]) if is_current else None
