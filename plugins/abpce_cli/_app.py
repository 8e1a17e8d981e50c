"""The `abpce` command. Commands import what they need when they run, to start quickly."""

import sys

import typer

from abpce_cli import _catalogue
from abpce_cli._terminal import say

app = typer.Typer(
    help="Failure probabilities from few model runs.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (_catalogue.demo, _catalogue.plugins):
    app.command()(command)


def main() -> None:
    try:
        app()
    except Exception as error:
        from abpce_core import AbpceError

        if not isinstance(error, AbpceError | OSError):
            raise
        say(f"Error: {error}")
        sys.exit(2)
