"""Running models for a study: external commands, Python functions, and parallel workers."""

from abpce_solvers._arguments import checked
from abpce_solvers._command import Command
from abpce_solvers._formulas.expression import Expression
from abpce_solvers._output import Output, levels_of, limits_of
from abpce_solvers._reading.numbers import parse_number
from abpce_solvers._reading.outcome import Outcome, tell
from abpce_solvers._running.driver import run
from abpce_solvers._running.notes import annotated, member_labels
from abpce_solvers._running.stored_runs import remarks
from abpce_solvers._settings import formula_of
from abpce_solvers._trial import check

__all__ = [
    "Command",
    "Expression",
    "Outcome",
    "Output",
    "annotated",
    "check",
    "checked",
    "formula_of",
    "levels_of",
    "limits_of",
    "member_labels",
    "parse_number",
    "remarks",
    "run",
    "tell",
]
