"""The commands that hand points out and take results in, as tables."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abpce_cli._commands.arguments import Case, File, TableFile, open_file
from abpce_cli._commands.predicting import surrogate_of
from abpce_cli._commands.terminal import say, to_type

if TYPE_CHECKING:
    from abpce_cli._study_file import StudyFile
    from abpce_core import Run


def _put_points(study_file: "StudyFile", runs: Iterable["Run"], output: Path | None) -> None:
    from abpce_cli._commands.results_table import rows_of_outputs, runs_as_rows
    from abpce_cli._tables.writing import write_table

    counts = rows_of_outputs(study_file.outputs, study_file.study.runs)
    outputs = {name: counts[name] for name in study_file.model.read_outputs}
    write_table(runs_as_rows(study_file.study.inputs.names, outputs, runs), output)
    for name, count in outputs.items():
        if count == 1:
            say(f"Add a column for each further row of {name}: {name}[1], {name}[2] and so on.")


def ask(
    path: File,
    k: Annotated[int | None, typer.Option("-k", min=1, help="How many points.")] = None,
    output: TableFile = None,
    case: Case = None,
) -> None:
    """Print the next points as CSV, with an empty column for each output."""
    from abpce_cli._commands.overwriting import make_room_for_table

    study_file = open_file(path, case=case)
    make_room_for_table(study_file, output)
    study = study_file.study
    # By hand, a pending point is on its way: it must not be handed out a second time.
    handed_out = sum(bool(run.key) for run in study.runs) >= study.settings["max_evaluations"]
    asked = set() if handed_out else {tuple(x) for x in study.ask(k).tolist()}
    _put_points(study_file, (run for run in study.runs if run.pending and run.x in asked), output)
    if not asked and study.done:
        say(f"No more points: the study is done ({study.result().status}).")
        say(f"For the result and what it means: {to_type('status', path, case)}")
    elif not asked:
        say("No more points: the budget is all handed out.")
        say(f"Tell the results of those that are still out: {to_type('pending', path, case)}")


def tell(
    path: File,
    table: Annotated[Path, typer.Argument(metavar="RESULTS")],
    case: Case = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="These correct earlier results.")
    ] = False,
) -> None:
    """Read results, as CSV or .xlsx: the table from `ask` filled in, or runs without ids."""
    import abpce_solvers
    from abpce_cli._commands.results_table import Results

    study_file = open_file(path, case=case)
    study = study_file.study
    results, before = Results(study_file, table), set(study.runs)
    abpce_solvers.tell(study, results.outcomes, replace=replace)
    new = [run for run in study.runs if run not in before and not run.pending]
    say(
        f"Told {len(new)} new results ({sum(run.failed for run in new)} failed). "
        f"{len(study.pending)} points are pending."
    )
    for note, lines in (
        ("An empty result leaves its point pending", results.unfinished),
        ("A row of totals or means is not a run, and was left out", results.summaries),
    ):
        if lines:
            say(f"{note}: row {', '.join(map(str, lines[:20]))}.")
    if not (results.outcomes or results.unfinished):
        say(f"{table} is empty below its header.")
    _remark_on_rows(before, new)
    if results.table.units:
        say("The table names units. They were not converted, so they must be the study file's.")


def _remark_on_rows(before: Iterable["Run"], new: Iterable["Run"]) -> None:
    """A column that was lost looks like a coarser mesh."""
    old_sizes, new_sizes = (
        {(name, rows.size) for run in runs for name, rows in run.responses.items()}
        for runs in (before, new)
    )
    for name, size in sorted(new_sizes - old_sizes):
        if len(usual := [count for other, count in old_sizes if other == name]) == 1:
            say(f"Beware: {name} has {size} rows here, and {usual[0]} in all earlier runs.")


def pending(path: File, output: TableFile = None, case: Case = None) -> None:
    """Print, as CSV, the points that were asked for and not yet told."""
    from abpce_cli._commands.overwriting import make_room_for_table

    study_file = open_file(path, case=case)
    make_room_for_table(study_file, output)
    _put_points(study_file, (run for run in study_file.study.runs if run.pending), output)


def release(
    path: File,
    ids: Annotated[list[int] | None, typer.Argument(help="Ids of pending or failed runs.")] = None,
    every: Annotated[bool, typer.Option("--all", help="All pending points.")] = False,
    failed: Annotated[bool, typer.Option("--failed", help="All failed runs.")] = False,
    case: Case = None,
) -> None:
    """Give up pending points, or forget failed runs after mending the model."""
    from abpce_core import InputError

    if not (ids or every or failed):
        raise InputError("Say what to release: ids, --all or --failed.")
    study = open_file(path, case=case).study
    open_runs = {run.id: run for run in study.runs if run.pending or run.failed}
    named = set(ids or [])
    for number in sorted(named - open_runs.keys()):
        raise InputError(f"Run {number} is neither pending nor failed. Nothing was released.")
    chosen = [
        run.x for run in open_runs.values() if run.id in named or (every if run.pending else failed)
    ]
    study.release(chosen)
    say(f"Released {len(chosen)} points.")


def export(
    path: File,
    output: TableFile = None,
    case: Case = None,
    surrogate: Annotated[
        Path | None, typer.Option(metavar="FILE.py", help="Write the surrogate instead.")
    ] = None,
) -> None:
    """Print every told run as CSV, in a form that `tell` reads; or write the surrogate."""
    from abpce_cli._commands.overwriting import make_room_for_table
    from abpce_cli._commands.results_table import rows_of_outputs, runs_as_rows
    from abpce_cli._study_file.stores import stored_or_nothing
    from abpce_cli._tables.writing import write_table
    from abpce_core import InputError

    if surrogate and output:
        raise InputError("--surrogate names its own file, and goes without -o.")
    if surrogate:
        surrogate_of(open_file(path, "for_reading", case)).export(surrogate)
        typer.echo(surrogate)
        return
    try:
        study_file = open_file(path, case=case)
        names, runs = study_file.study.inputs.names, study_file.study.runs
        if len((stored := stored_or_nothing(study_file.store))[1]) > len(runs):
            names, runs = stored  # with those that cannot occur under the present inputs
    except InputError:  # the inputs may have changed
        if case:
            raise
        study_file = open_file(path, "in_memory")
        names, runs = stored_or_nothing(study_file.store)
    make_room_for_table(study_file, output)
    outputs = rows_of_outputs(study_file.outputs, runs)
    told = (run for run in runs if not run.pending)
    write_table(runs_as_rows(names, outputs, told, reasons=True), output)
