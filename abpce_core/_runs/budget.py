"""How many runs a study may have."""

from collections.abc import Sequence

from abpce_core._runs.run import Run


class DefaultBudget(int):
    """One that the user did not set. It counts only the runs that the study asks for."""


DEFAULT_BUDGET = DefaultBudget(500)


def allowed(budget: int, runs: Sequence[Run]) -> int:
    """The number of runs, with any that were told unasked, at which the budget is spent."""
    return budget + isinstance(budget, DefaultBudget) * sum(not run.key for run in runs)
