"""Checks of a stopping criterion."""

import math

import numpy as np

from abpce_core._conformance.fixtures import require
from abpce_core._plugins import Iteration, StoppingCriterion

_LONG = 1000  # iterations: more than any criterion should wait for


def _history(pfs: list[float], width: float = 0.01, cov: float = 0.01) -> list[Iteration]:
    history = []
    for runs, pf in enumerate(pfs, 12):
        ends = pf * (1 - width), pf * (1 + width)
        history.append(Iteration(runs, 0, pf, cov if pf else math.inf, ends, ends, ends))
    return history


def _verdict(stopping: StoppingCriterion, history: list[Iteration]) -> bool:
    given = history.copy()
    verdict = stopping.is_met(given)
    require(isinstance(verdict, bool | np.bool_), f"is_met() must give a bool, not {verdict!r}")
    require(given == history, "it changed the history in place")
    return verdict


def stopping_can_say_yes_and_no(stopping: StoppingCriterion) -> None:
    swinging = _history([1e-2, 1e-4] * 3, width=0.99)
    stops = any(_verdict(stopping, swinging[:length]) for length in range(1, 7))
    require(not stops, "it says yes while Pf swings a hundredfold and the replicates disagree")
    settled = _history([1e-3] * _LONG, width=1e-9, cov=1e-6)
    require(_verdict(stopping, settled), "it says no though Pf has long been settled")


def stopping_keeps_no_state(stopping: StoppingCriterion) -> None:
    widths = [0.9, *[0.01] * 5] * 2
    verdicts = {(width, _verdict(stopping, _history([1e-3] * 6, width))) for width in widths}
    require(len(verdicts) == 2, "one history gave two verdicts")


def stopping_handles_degenerate_data(stopping: StoppingCriterion) -> None:
    for pfs in [1e-3], [1.0] * 6, [0, 0, 0, 1e-3]:
        _verdict(stopping, _history(pfs, width=0))
