"""The `abpce` command. Commands import what they need when they run, to start quickly."""

import io
import signal
import sys
import warnings
from typing import Annotated

import typer

from abpce_cli._commands import by_hand, catalogue, predicting, running
from abpce_cli._commands.terminal import say

app = typer.Typer(
    help="Failure probabilities from few model runs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    catalogue.demo,
    running.init,
    running.check,
    running.run,
    by_hand.ask,
    by_hand.tell,
    running.status,
    by_hand.pending,
    by_hand.release,
    by_hand.export,
    predicting.predict,
    running.report,
    running.curve,
    catalogue.plugins,
    catalogue.tables,
):
    app.command()(command)


@app.callback(invoke_without_command=True)
def _options(
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    if version:
        from importlib import metadata

        typer.echo(f"abpce {metadata.version('abpce')}")
        raise typer.Exit


def main() -> None:
    warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
    for name in ("SIGTERM", "SIGBREAK"):  # they end solvers, as Ctrl-C does
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):  # redirected on Windows, it may lack a name's letters
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        app()
    except Exception as error:
        from abpce_core import AbpceError

        if not isinstance(error, AbpceError | OSError):
            raise
        say(f"Error: {error}")
        sys.exit(2)
