"""Mistakes in a user's files that would make every run fail, or give a stale number."""

import json
import os
import re
import shutil
import sys
import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from abpce_core import InputError
from abpce_solvers._decks.layout import Layout, head
from abpce_solvers._decks.templates import text_of
from abpce_solvers._files import stays_inside

_GOES_HOME = re.compile(rb"^\s*@?(cd|pushd)\b.*(dirname|%~dp0|\$\{0%)", re.I | re.M)
_WAY_BACK = re.compile(
    rb"\b(old)?pwd\b|\bpopd\b|\bcd -|%cd%|\b(realpath|readlink -f) \W*[1-9]", re.I
)
_QUOTED = re.compile(r"""["']([^"'\n]{1,200})["']""")
_WORD = re.compile(r"[-\w./\\]+")
_FILE_NAME = re.compile(r"\w\.[a-z]\w*$|\w[/\\][a-z]", re.I)
_MOST_NAMED = 5  # files in a hint


def check_files(layout: Layout, runs: Path, written: Collection[str]) -> None:
    for source in layout.copies.values():
        if not source.exists():
            raise InputError(f"{source} does not exist.")
        if Path(os.path.normpath(runs)).is_relative_to(source):
            raise InputError(
                f"The folder {source} holds the runs themselves, so it cannot be copied into "
                f"each. List the files that the solver needs, or move them to a sub-folder."
            )
    for name in filter(layout.brings, written):
        raise InputError(f"A result would be read from a copied file, {name}. Remove the old one.")


def check_programs(chain: Sequence[Sequence[str]], layout: Layout, *, here: bool) -> None:
    for step, (program, *arguments) in enumerate(chain):
        if program.lower().endswith((".bat", ".cmd")) and set('"%\n') & set("".join(arguments)):
            raise InputError(f"cmd would misread a quotation mark or % given to {program}.")
        is_own = os.path.dirname(program) and not Path(program).anchor
        found = step > 0 or layout.brings(program) if is_own else shutil.which(program)
        if here and not found:
            raise InputError(
                f"The program {program!r} was not found, or is not executable. Each argument must "
                f"be a word of its own."
            )


def check_scripts(chain: Sequence[Sequence[str]], layout: Layout) -> None:
    for script in layout.in_place:
        if (
            layout.templates
            and _GOES_HOME.search(text := head(script))
            and not _WAY_BACK.search(text)
        ):
            raise InputError(
                f"{layout.label(script)} changes to its own folder, where it would find no "
                f"filled-in template. List it, or its folder, under files."
            )
    named = {Path(word).name for words in chain for word in words[:2]}
    sources = [*layout.templates.values(), *layout.unfilled()]
    for script in (path for path in sources if path.name in named):
        first_line = head(script).partition(b"\n")[0]
        is_for_a_shell = script.suffix == ".sh" or re.match(rb"#!.*sh\b", first_line)
        if is_for_a_shell and first_line.endswith(b"\r") and sys.platform != "win32":
            raise InputError(
                f"{layout.label(script)} has Windows line ends, which a shell misreads."
            )


def hint_of_files(layout: Layout, templates: Mapping[str, bytes], reason: str, folder: Path) -> str:
    """Of the user's files that a deck or the solver's complaint names, and the run lacks."""
    complaint = reason.partition("\n")[0]
    names = [f"{module}.py" for module in re.findall(r"No module named '(\w+)'", complaint)]
    names += _names_in(complaint)
    for template in templates.values():
        names += filter(_FILE_NAME.search, _names_in(text_of(template)))
    lacking = [
        n for n in dict.fromkeys(names) if layout.left_behind(n) and not (folder / n).exists()
    ]
    if not lacking:
        return ""
    listed = json.dumps(lacking[:_MOST_NAMED], ensure_ascii=False)
    hint = f"\nThe run's folder lacks {lacking[0]}. If the solver needs it, add files = {listed}."
    if not stays_inside(lacking[0]):
        hint += f" The deck must then call it {Path(lacking[0]).name}."
    return hint


def _names_in(text: str) -> list[str]:
    return [*_QUOTED.findall(text), *(word.rstrip(".") for word in _WORD.findall(text))]


def check_unused(unused: Collection[str], layout: Layout) -> None:
    marker = re.compile(rf"\{{\{{.*\b({'|'.join(map(re.escape, unused))})\b.*\}}\}}")
    for path in layout.unfilled():
        if found := marker.search(head(path).decode(errors="replace")):
            raise InputError(
                f"{layout.label(path)} has a marker for {found[1]}, which would not be filled in: "
                f"list it under templates."
            )
    warnings.warn(
        f"No marker uses {', '.join(unused)}, so the solver does not see it.", stacklevel=4
    )
