"""The commands that work on a study file."""

import json
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from abpce_cli._terminal import live_progress, printable, say

if TYPE_CHECKING:
    from abpce_cli._study_file import StudyFile

NOT_CONVERGED = 3

_File = Annotated[Path, typer.Argument(metavar="STUDY.toml", show_default=False)]


def _load(path: Path) -> "StudyFile":
    from abpce_cli._study_file import load

    return load(path)


def _print_table(study_file: "StudyFile", ids: set[int], *, reasons: bool = False) -> None:
    from abpce_cli._results_table import runs_as_csv

    runs = [run for run in study_file.study.runs if run.id in ids]
    typer.echo(runs_as_csv(study_file, runs, reasons=reasons).encode(), nl=False)


def init(path: _File = Path("study.toml")) -> None:
    """Write a commented study file, and a small model beside it, that run as they are."""
    path = path if path.suffix == ".toml" else path / "study.toml"
    targets = {"study.toml": path, "model.py.txt": path.with_name("model.py")}
    for target in (target for target in targets.values() if target.exists()):
        raise FileExistsError(f"{target} exists already. Nothing was written.")
    path.parent.mkdir(parents=True, exist_ok=True)
    for name, target in targets.items():
        target.write_bytes((resources.files("abpce_cli") / "templates" / name).read_bytes())
    say(f"Wrote {path} and model.py beside it. Next: abpce run {path}")


def run(path: _File) -> None:
    """Run or resume the study. Exits with 3 if it ends without converging."""
    import abpce_solvers

    study_file = _load(path)
    with live_progress() as show:
        try:
            result = abpce_solvers.run(
                study_file.study,
                study_file.command(),
                workers=study_file.model.get("workers"),
                executor=study_file.model.get("scheduler"),
                progress=show,
            )
        except KeyboardInterrupt:
            say("Stopped. Finished runs are kept, and the same command resumes the study.")
            raise typer.Exit(130) from None
    typer.echo(printable(result))
    if result.n_failed:
        say(f"Each failed run is listed, with its logs, by: abpce export {path}")
    if result.status == "solver_failing":
        say(f"Once the model is mended, go on after: abpce release {path} --failed")
    raise typer.Exit(0 if result.status == "converged" else NOT_CONVERGED)


def ask(
    path: _File,
    k: Annotated[int | None, typer.Option("-k", min=1, help="How many points.")] = None,
) -> None:
    """Print the next points as CSV, with an empty column for each output."""
    study_file = _load(path)
    study = study_file.study
    # By hand, a pending point is on its way: it must not be handed out a second time.
    handed_out = len(study.runs) >= study.settings["max_evaluations"]
    asked = set() if handed_out else {tuple(x) for x in study.ask(k).tolist()}
    _print_table(study_file, {run.id for run in study.runs if run.pending and run.x in asked})
    if not asked and study.done:
        say(f"No more points: the study is done ({study.result().status}).")
    elif not asked:
        say("No more points: the budget is all handed out. See `abpce pending`.")


def tell(path: _File, table: Annotated[Path, typer.Argument(metavar="RESULTS.csv")]) -> None:
    """Read results: the table from `ask` filled in, or earlier runs without ids."""
    from abpce_cli._results_table import read_results

    study_file = _load(path)
    results, before = read_results(study_file, table), set(study_file.study.runs)
    study_file.study.tell(results.x, results.y, reasons=results.reasons, outputs=results.outputs)
    runs = study_file.study.runs
    new = [run for run in runs if run not in before and not run.pending]
    say(
        f"Told {len(new)} new results ({sum(run.failed for run in new)} failed). "
        f"{sum(run.pending for run in runs)} points are pending."
    )
    if results.unfinished:
        rows = ", ".join(map(str, results.unfinished[:20]))
        say(f"An empty result leaves its point pending: row {rows}.")


def status(
    path: _File,
    as_json: Annotated[bool, typer.Option("--json", help="Print the fields of Result.")] = False,
) -> None:
    """Show the result so far."""
    study = _load(path).study
    result = study.result()
    typer.echo(json.dumps(result.to_dict(), allow_nan=False) if as_json else printable(result))
    if len(study.pending):
        say(f"{len(study.pending)} points are pending.")


def pending(path: _File) -> None:
    """Print, as CSV, the points that were asked for and not yet told."""
    study_file = _load(path)
    _print_table(study_file, {run.id for run in study_file.study.runs if run.pending})


def release(
    path: _File,
    ids: Annotated[list[int] | None, typer.Argument(help="Ids of pending or failed runs.")] = None,
    every: Annotated[bool, typer.Option("--all", help="All pending points.")] = False,
    failed: Annotated[bool, typer.Option("--failed", help="All failed runs.")] = False,
) -> None:
    """Give up pending points, or forget failed runs after mending the model."""
    from abpce_core import InputError

    if not (ids or every or failed):
        raise InputError("Say what to release: ids, --all or --failed.")
    study = _load(path).study
    open_runs = {run.id: run for run in study.runs if run.pending or run.failed}
    for number in sorted(set(ids or []) - open_runs.keys()):
        raise InputError(f"Run {number} is neither pending nor failed. Nothing was released.")
    chosen = [
        run.x
        for run in open_runs.values()
        if run.id in (ids or []) or (every if run.pending else failed)
    ]
    study.release(chosen)
    say(f"Released {len(chosen)} points.")


def export(path: _File) -> None:
    """Print every told run as CSV, in a form that `tell` reads."""
    study_file = _load(path)
    told = {run.id for run in study_file.study.runs if not run.pending}
    _print_table(study_file, told, reasons=True)


def report(
    path: _File,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The page to write.")
    ] = None,
) -> None:
    """Write one self-contained HTML page, by default beside the study file."""
    from abpce_report import write_report

    study_file, page = _load(path), output or path.with_suffix(".html")
    names = list(study_file.outputs)
    write_report(study_file.study, page, title=path.name, outputs=names, source=study_file.text)
    typer.echo(page)
