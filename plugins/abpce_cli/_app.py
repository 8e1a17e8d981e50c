"""The `abpce` command. Commands import what they need when they run, to start quickly."""

import signal
import sys
import warnings
from typing import Annotated

import typer

from abpce_cli import _catalogue, _study_commands
from abpce_cli._terminal import say

app = typer.Typer(
    help="Failure probabilities from few model runs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    _catalogue.demo,
    _study_commands.init,
    _study_commands.run,
    _study_commands.ask,
    _study_commands.tell,
    _study_commands.status,
    _study_commands.pending,
    _study_commands.release,
    _study_commands.export,
    _study_commands.report,
    _catalogue.plugins,
    _catalogue.tables,
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib import metadata

        typer.echo(f"abpce {metadata.version('abpce')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # ends solvers, as Ctrl-C does
    try:
        app()
    except Exception as error:
        from abpce_core import AbpceError

        if not isinstance(error, AbpceError | OSError):
            raise
        say(f"Error: {error}")
        sys.exit(2)
