"""An external solver as the model: what the user states. `_running` acts on it."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import attrs
from annotated_types import Gt, Interval, MinLen, Predicate
from pydantic import InstanceOf

from abpce_core import Inputs
from abpce_solvers._arguments import check_fields
from abpce_solvers._decks.layout import Layout
from abpce_solvers._decks.templates import markers_in
from abpce_solvers._output import Output
from abpce_solvers._reading.conditions import Condition

_Words = Annotated[
    Sequence[Annotated[str, Predicate(lambda word: "\0" not in word)]],
    'a list of words, like ["a", "b"]',
]
_Program = Annotated[_Words, MinLen(1)]
_Chain = Annotated[
    _Program | Annotated[Sequence[_Program], MinLen(1)],
    'a list of words, like ["solver", "deck.inp"]',
]
_Outputs = Annotated[Mapping[str, InstanceOf[Output]], MinLen(1), "a mapping of names to Output"]
_Seconds = Annotated[Annotated[float, Gt(0)] | None, "a number of seconds above 0"]
_Retries = Annotated[int, Interval(ge=0, le=100), "a whole number up to 100"]


def _absolute(path: str | os.PathLike[str]) -> Path:
    return Path(path).absolute()


@attrs.frozen(kw_only=True)
class Command:
    """A program that is started without a shell, in a new folder for each run.

    Parameters
    ----------
    command : list of str, or a list of such lists
        The program and its arguments, which may hold markers; or a chain of programs. A word that
        names one of the user's files means the run's own copy. A program or script that is not
        among `templates` and `files` is run where it lies.
    outputs : mapping of names to Output
        One for each column of y; or responses and formulas, for a study made with `formula_of`.
    templates, files : list of str
        Copied from `base` to the run's folder: the former with markers filled in, the latter,
        which may be folders, as they are.
    finished_if, collapsed_if : mapping, optional
        With the keys `regex`, `file` and `exit_code`. A run that meets `collapsed_if` is a
        collapse. Otherwise one that does not meet `finished_if` says nothing.
    timeout : float, optional
        Seconds after which the solver and its child processes are ended.
    retries : int
        How often a failed run is tried again.
    argument_files : bool
        The program reads an argument such as ``@name`` from that file. One that may be too long
        for a command line is then passed so.
    base, folder : path
        What relative paths start from, and where in it the runs' folders go.
    """

    command: _Chain = attrs.field(kw_only=False)
    outputs: _Outputs = attrs.field(factory=lambda: {"g": Output()}, kw_only=False)
    templates: _Words = ()
    files: _Words = ()
    finished_if: Mapping[str, object] | None = None
    collapsed_if: Mapping[str, object] | None = None
    timeout: _Seconds = None
    retries: _Retries = 0
    argument_files: bool = False
    base: Path = attrs.field(default=Path(), converter=_absolute)
    folder: str | os.PathLike[str] = "runs"

    def __attrs_post_init__(self) -> None:
        check_fields(self)
        Condition.of(self.finished_if, "finished_if")
        Condition.of(self.collapsed_if, "collapsed_if")

    def marked(self, inputs: Inputs) -> list[str]:
        """The inputs that its markers use."""
        layout = Layout(self.base, self.templates, self.files, self.chain, [])
        used = markers_in(self.chain, layout.read_templates(), inputs.stated)
        return [name for name in inputs.stated if name in used]

    @property
    def chain(self) -> Any:
        """The words of each program."""
        return [self.command] if isinstance(self.command[0], str) else self.command
