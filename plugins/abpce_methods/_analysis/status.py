"""The two ways in which a search ends without an answer."""

from collections.abc import Sequence

from abpce_core import Iteration, Status
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.failed_runs import has_failure
from abpce_methods._analysis.readings import Readings

# Runs to spend in search of a failure: a few for each direction, up to a bearable number.
_PATIENCE, _FOR_EACH_INPUT, _MOST_PATIENCE = 16, 4, 60


def dead_end(analysis: Analysis, history: Sequence[Iteration]) -> Status | None:
    """The status, if further runs would be in vain."""
    readings = Readings(analysis)
    if readings.are_beyond_repair:
        return Status.SOLVER_FAILING
    patience = min(_PATIENCE + _FOR_EACH_INPUT * analysis.inputs.dimension, _MOST_PATIENCE)
    if _runs_in_vain(history) < patience or has_failure(analysis) or readings.failed.untested:
        return None
    return Status.SOLVER_FAILING if readings.collapsed else Status.NO_FAILURE_FOUND


def _runs_in_vain(history: Sequence[Iteration]) -> int:
    """How many runs have been spent in search of a failure since a replicate last had one."""
    fitted = []
    for record in reversed(history):
        if record.pf > 0 or record.surrogate_interval[1] > 0:
            break
        fitted.append(record.n_evaluations - record.n_failed)
    return fitted[0] - fitted[-1] if fitted else 0
