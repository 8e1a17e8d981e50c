"""What the runs' folders add to a result, such as a solver's names for the rows of its outputs."""

import contextlib
import itertools
import re
from collections.abc import Callable
from typing import Any

import attrs

from abpce_core import AskTell, InputError
from abpce_methods.api import formula_in
from abpce_solvers._command import Command
from abpce_solvers._formulas.checks import Checks
from abpce_solvers._output import read_outputs
from abpce_solvers._reading.values import read_output
from abpce_solvers._running.results import Results, has_values
from abpce_solvers._running.stored_runs import remarks


def annotated(result: Any, study: AskTell[Any], command_now: Callable[[], Command]) -> Any:
    """The study's result, with the `remarks` and the `member_labels`."""
    if labels := member_labels(result, study, command_now):
        result = attrs.evolve(result, member_labels=labels)
    message = "\n".join([result.message, *remarks(study, command_now)])
    return attrs.evolve(result, message=message.strip())


def member_labels(
    result: Any, study: AskTell[Any], command_now: Callable[[], Command]
) -> dict[str, str]:
    """For members such as "stress[0]", a label such as "stress at 12", where there is one."""
    members, formula = getattr(result, "labelled_members", ()), formula_in(study)
    try:
        rows = _row_labels(study, command_now()) if members else {}
    except InputError:  # a model that is run by hand has no command
        return {}
    checks = formula.function if formula else None

    def labelled(member: str) -> str:
        if not (found := re.fullmatch(r"(.+)\[(\d+)\]", member)):
            return member
        name, row = found[1], int(found[2])
        sources = checks.responses_of(name) if isinstance(checks, Checks) else [name]
        labels = {rows[source][row] for source in sources if row < len(rows.get(source, ()))}
        return f"{name} at {labels.pop()}" if len(labels) == 1 else member

    labels = {member: " + ".join(map(labelled, member.split(" + "))) for member in members}
    return {member: label for member, label in labels.items() if label != member}


def _row_labels(study: AskTell[Any], command: Command) -> dict[str, list[str]]:
    """A line's first word is its label if no other row has it, and another run has the same."""
    results = Results(command)
    finished = (results.finished_folder(run.key) for run in study.runs if has_values(run))
    folders, found = [*itertools.islice(filter(None, finished), 2)], {}
    for name, output in read_outputs(command.outputs).items() if folders[1:] else ():
        with contextlib.suppress(InputError):  # the files may have been cleared away
            labels, again = (read_output(output, folder).first_words for folder in folders)
            if labels == again and len({*labels}) == len(labels) > 1:
                found[name] = labels
    return found
