"""The arguments that several commands take."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from abpce_cli._study_file import StudyFile

File = Annotated[Path, typer.Argument(metavar="STUDY.toml", show_default=False)]
AsJson = Annotated[bool, typer.Option("--json", help="Print the result's fields.")]
Case = Annotated[
    str | None,
    typer.Option(
        "--what-if", metavar="NAME", help="Go on from the runs, under that case's inputs."
    ),
]
TableFile = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write a .csv or .xlsx file instead.")
]


def open_file(path: Path, way: str = "resumed", case: str | None = None) -> "StudyFile":
    """`way` names a function of `stores`, which is not imported until a command runs."""
    from abpce_cli._study_file import load, stores

    return load(path, getattr(stores, way), case)
