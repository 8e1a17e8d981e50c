"""The commands that start, run and report a study file."""

import os
import time
from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from abpce_cli._commands.arguments import AsJson, Case, File, TableFile, open_file
from abpce_cli._commands.kept import KeptStatus
from abpce_cli._commands.terminal import live_progress, printable, say, to_type

UNSURE = 3  # the exit code of any other verdict or status
_EXIT_CODES = {"passes": 0, "converged": 0, "fails": 4}
_LOOKS_EVERY = 0.5  # seconds


def init(path: File = Path("study.toml")) -> None:
    """Write a commented study file, and a small model beside it, that run as they are."""
    path = path if path.suffix == ".toml" else path / "study.toml"
    targets = {"study.toml": path, "model.py.txt": path.with_name("model.py")}
    for target in filter(Path.exists, targets.values()):
        raise FileExistsError(f"{target} exists already. Nothing was written.")
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, target in targets.items():
        target.write_bytes((resources.files("abpce_cli") / "templates" / name).read_bytes())
    say(f"Wrote {path} and model.py beside it. Next: {to_type('check', path)}")
    say(f"That makes one run and shows what the model got and gave. Then: {to_type('run', path)}")


def check(path: File) -> None:
    """Show the inputs as they were understood, and make one run at the mean point."""
    import abpce_solvers
    from abpce_core import waiting
    from abpce_inputs import inputs_table

    study_file = open_file(path, "in_memory")
    labels = study_file.labels
    table = inputs_table(study_file.inputs, units=labels.units, descriptions=labels.descriptions)
    outputs = [f"Output {line}" for line in map(labels.line, study_file.outputs) if line]
    typer.echo(printable("\n".join([str(table), *outputs, ""])))
    if not study_file.model.table:
        say("The study file has no [model], so no run was made.")
        return
    formula = study_file.study.formula
    seen = formula.model_inputs if formula else None
    with waiting("Running the model"):
        trial = abpce_solvers.check(study_file.inputs, study_file.command(), model_inputs=seen)
    typer.echo(printable(trial))
    raise typer.Exit(0 if trial.gave_values else UNSURE)


def run(
    path: File,
    keep_runs: Annotated[
        bool, typer.Option("--keep-runs", help="Go on although the model's files have changed.")
    ] = False,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Set the stored runs aside, and start again.")
    ] = False,
    case: Case = None,
    as_json: AsJson = False,
) -> None:
    """Run or resume the study. Exits with 4 if it fails a required beta, and 3 if it is unsure."""
    import abpce_solvers
    from abpce_cli._commands.answers import answers, status_of

    if afresh and (keep_runs or case):
        raise typer.BadParameter("--afresh goes with neither --keep-runs nor --what-if.")
    with (kept := KeptStatus(path, case)).noting():
        way = "afresh" if afresh else "with_its_runs" if keep_runs else "resumed"
        study_file = open_file(path, way, case)
    workers, scheduler = map(study_file.model.table.get, ["workers", "scheduler"])
    if workers not in (None, 1) or scheduler:
        os.environ["ABPCE_PARALLEL"] = "1"  # which a Python model's script heeds
    with live_progress() as show:
        try:
            result = abpce_solvers.run(
                study_file.study,
                study_file.command(),
                workers=workers,
                executor=scheduler,
                progress=show,
                keep_runs=keep_runs,
            )
        except KeyboardInterrupt:
            say("Stopped. Finished runs are kept.")
            say(f"The study resumes with: {to_type('run', path, case)}")
            raise typer.Exit(130) from None
    is_failing = result.status == "solver_failing"  # of which the driver knows more than the study
    shown = answers(study_file, result) if is_failing else status_of(study_file, kept)[1]
    typer.echo(shown[as_json])
    if result.n_failed:
        say(f"Each failed run is listed, with its logs, by: {to_type('export', path, case)}")
    if is_failing:
        say(f"Try a mended model with: {to_type('check', path)}")
        say(f"To forget the failed runs: {to_type('release', path, case, '--failed')}")
    raise typer.Exit(_EXIT_CODES.get(getattr(result, "verdict", None) or result.status, UNSURE))


def status(
    path: File,
    as_json: AsJson = False,
    case: Case = None,
    watch: Annotated[
        bool, typer.Option("--watch", help="Follow the study until it is done.")
    ] = False,
) -> None:
    """Show the result so far."""
    kept = KeptStatus(path, case)
    if shown := kept.recalled():
        typer.echo(printable(shown[as_json]))
        return
    from abpce_cli._commands.answers import status_of

    with kept.noting():
        study_file = open_file(path, "for_reading", case)
    study = study_file.study
    if watch and study.store_path:  # a study in memory would never change
        with live_progress() as show:
            while not study.done:
                show(study)
                time.sleep(_LOOKS_EVERY)
    result, shown = status_of(study_file, kept)
    typer.echo(shown[as_json])
    if len(study.pending):
        say(f"{len(study.pending)} points are pending.")
    if result.status == "running":
        command = "run" if study_file.model.table else "pending" if len(study.pending) else "ask"
        say(f"To go on: {to_type(command, path, case)}")


def report(
    path: File,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The page to write.")
    ] = None,
    case: Case = None,
    describe: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show this response's statistics too.")
    ] = None,
) -> None:
    """Write one self-contained HTML page, by default beside the study file."""
    from abpce_cli._commands.overwriting import check_page
    from abpce_report import write_report
    from abpce_solvers import member_labels

    study_file = open_file(path, "for_reading", case)
    study = study_file.study
    page = output or path.with_suffix(f".{case}.html" if case else ".html")
    check_page(page)
    write_report(
        study,
        page,
        title=f"{path.name}, what if {case}" if case else path.name,
        what_if=study_file.what_if_results(),
        characteristic=study_file.characteristic,
        answers=study_file.curve_answers(),
        proof_load=study_file.test,
        member_labels=member_labels(study.result(), study, study_file.command),
        describe=describe or (),
        source=study_file.text,
        remarks=study_file.remarks(),
        units=study_file.labels.units,
        descriptions=study_file.labels.descriptions,
    )
    typer.echo(page)


def curve(
    path: File,
    output: TableFile = None,
    nrml: Annotated[
        str | None,
        typer.Option(
            metavar="IMT", help="Print the best lognormal for OpenQuake, as in --nrml PGA."
        ),
    ] = None,
) -> None:
    """Print a curve's table as CSV, or its best lognormal as an OpenQuake fragility model."""
    from abpce_cli._tables.writing import write_table
    from abpce_core import InputError

    study_file = open_file(path, "for_reading")
    if not study_file.curve:
        raise InputError(f"{path} has no [curve].")
    if output and (nrml is not None or output.exists()):
        raise InputError(f"-o takes a new file for the table, and goes without --nrml: {output}.")
    result = study_file.study.result()
    if not study_file.study.history:
        raise InputError("There is no curve until the initial design has been told.")
    if result.status != "converged":
        say(f"Beware: the study is {result.status}, so the curve is provisional.")
    if nrml is not None:
        say(f"The best lognormal has {result.lognormal()}.")
        typer.echo(result.to_nrml(nrml), nl=False)
    else:
        rows = result.table()
        write_table([[result.over, *[*rows[0]][1:]], *([*row.values()] for row in rows)], output)
