"""The commands that need no study file."""

import inspect
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import typer

from abpce_cli._commands.terminal import printable, say


def demo(
    name: Annotated[str, typer.Argument(help="truss, frame, four-branch, or another problem.")],
    method: Annotated[str, typer.Option(help="The preset to use.")] = "abpce",
    paper: Annotated[bool, typer.Option("--paper", help="Use the paper's settings.")] = False,
    seed: int = 0,
) -> None:
    """Solve a built-in problem and show the reference beside the result."""
    from abpce_core import InputError, Study
    from abpce_problems import PROBLEMS

    if name.lower() not in PROBLEMS:
        raise InputError.unknown("problem", name, PROBLEMS)
    problem = PROBLEMS[name.lower()]
    if paper and problem.paper_settings is None:
        raise InputError(f"The paper does not solve {name!r}: leave out --paper.")
    settings = (paper and problem.paper_settings) or {}
    result = Study(problem.inputs, method=method, seed=seed, **settings).run(
        problem.g, progress=True
    )
    typer.echo(result)
    typer.echo(f"{'reference Pf':<18}{problem.pf:.3e} (error {result.pf / problem.pf - 1:+.1%})")


def plugins() -> None:
    """List the components by hook, with their options and where each came from."""
    from abpce_core import Registry

    registry = Registry()
    for kind in dict.fromkeys(entry.kind for entry in registry.entries):
        typer.echo(kind)
        for entry in (entry for entry in registry.entries if entry.kind == kind):
            options = ", ".join(f"{name}={value!r}" for name, value in _options(entry.provided))
            typer.echo(printable(f"  {entry.name:<15} [{entry.plugin}] {options}".rstrip()))
    for problem in registry.problems:
        say(problem)


def _options(provided: Any) -> Iterable[tuple[str, object]]:
    """The parts of a preset, or each option of a factory with its default."""
    if isinstance(provided, Mapping):
        return provided.items()
    parameters = inspect.signature(provided).parameters.values()
    return [(p.name, None if p.default is p.empty else p.default) for p in parameters]


def tables(
    names: Annotated[list[str] | None, typer.Argument(help="four-branch, truss, frame.")] = None,
    seed: int = 0,
) -> None:
    """Print the paper's three tables with our figures beside them. This takes some minutes."""
    from abpce_cli._commands.paper_tables import PUBLISHED, table_lines
    from abpce_core import InputError

    for name in sorted(set(names or []) - PUBLISHED.keys()):
        raise InputError.unknown("table", name, PUBLISHED)
    for name in names or PUBLISHED:
        for line in table_lines(name, seed):
            typer.echo(line)
        typer.echo()
