"""Checks of a stopping criterion."""

import attrs
import numpy as np

from abpce_core._conformance.fixtures import history, require
from abpce_core._plugins import StoppingCriterion

_LONG = 1000  # iterations: more than any criterion should wait for


def stopping_shapes(stopping: StoppingCriterion) -> None:
    verdict = stopping.is_met(history())
    require(isinstance(verdict, bool | np.bool_), f"is_met() must give a bool, not {verdict!r}")


def stopping_can_say_no(stopping: StoppingCriterion) -> None:
    swinging = [history(10.0 ** -(2 + 2 * (n % 2)), width=0.99)[n] for n in range(6)]
    stops = any(stopping.is_met(swinging[:length]) for length in range(1, 7))
    require(not stops, "it says yes while Pf swings a hundredfold and the replicates disagree")


def stopping_can_say_yes(stopping: StoppingCriterion) -> None:
    settled = [attrs.evolve(step, cov=1e-6) for step in history(width=1e-9, length=_LONG)]
    require(stopping.is_met(settled), "it says no though Pf has long been settled")


def stopping_keeps_no_state(stopping: StoppingCriterion) -> None:
    histories = [history(width=0.9), *[history()] * 5]
    first, second = ([stopping.is_met(steps) for steps in histories] for _ in range(2))
    require(first == second and len(set(first[1:])) == 1, "one history gave two verdicts")


def stopping_leaves_arguments_unchanged(stopping: StoppingCriterion) -> None:
    steps = history()
    stopping.is_met(steps)
    require(steps == history(), "it changed the history in place")


def stopping_handles_degenerate_data(stopping: StoppingCriterion) -> None:
    for steps in (history()[:1], history(pf=1, width=0), history(pf=0) + history()[:1]):
        stopping.is_met(steps)
