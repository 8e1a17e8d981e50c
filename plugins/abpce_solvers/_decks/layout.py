"""Which of the user's files a run gets, where, and what the command's words then mean."""

import hashlib
import itertools
import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from abpce_core import InputError
from abpce_solvers._files import stays_inside

# A script is run and not written to, and may need what lies beside it, so it stays where it is.
_SCRIPTS = {".bash", ".bat", ".cmd", ".exe", ".jar", ".jl", ".js", ".lua", ".m", ".pl", ".ps1"}
_SCRIPTS |= {".py", ".r", ".rb", ".sh", ".tcl"}
_MAX_TEMPLATE_BYTES = 200_000_000
_HEAD = 200_000  # bytes of a file that are looked at
_OPTION = re.compile(r"[\w-]+=")  # as in --input=deck.inp


class Layout:
    """
    Attributes
    ----------
    templates, copies : dict
        A name in the run's folder to the user's file or folder.
    in_place : list of Path
        The user's programs and scripts that are run where they lie.
    """

    def __init__(
        self,
        base: Path,
        templates: Sequence[str],
        files: Sequence[str],
        chain: Sequence[Sequence[str]],
        written: Collection[str],
    ) -> None:
        """`written` are the files that the solver is expected to write."""
        self._base, self._written = Path(os.path.normpath(base)), {*map(Path, written)}
        self.templates, self.copies = self._placed(templates), self._placed(files)
        if len(self.templates | self.copies) < len(templates) + len(files):
            raise InputError("Two of the templates and files would have the same name in a run.")
        for source in list(self.templates.values()):
            if inside := self._copy_of(source, self.copies):
                self.templates[inside] = source
        self.in_place, self._digests = list[Path](), dict[object, str]()
        for words in chain:
            for position, word in enumerate(words):
                self._adopt(word, is_program=position == 0, in_a_chain=len(chain) > 1)

    def read_templates(self) -> dict[str, bytes]:
        for source in self.templates.values():
            if not source.is_file() or source.stat().st_size > _MAX_TEMPLATE_BYTES:
                raise InputError(
                    f"Template {source} does not exist, or is not a file up to 200 MB."
                )
        return {name: source.read_bytes() for name, source in self.templates.items()}

    def _source(self, name: str) -> Path:
        """The user's file of this name."""
        return Path(os.path.normpath(self._base / name))

    def _placed(self, names: Sequence[str]) -> dict[str, Path]:
        sources = {name: self._source(name) for name in names}
        return {str(Path(n)) if stays_inside(n) else path.name: path for n, path in sources.items()}

    def _copy_of(self, source: Path, copies: Mapping[str, Path]) -> str | None:
        """Its name in a run's folder, if it is among `copies` or within one of them."""
        for name, copied in copies.items():
            if source.is_relative_to(copied):
                return str(name / source.relative_to(copied))
        return None

    def _own_copy(self, name: str) -> str | None:
        """The name in a run's folder of what `name` means, if the run has such a file."""
        is_within = stays_inside(name) and any(map(Path(name).is_relative_to, self.copies))
        if is_within or Path(name) in self._written or str(Path(name)) in self.templates:
            return name
        return self._copy_of(self._source(name), self.copies | self.templates)

    def _parts(self, word: str) -> tuple[str, str]:
        """An option's name, if the word has one, and the rest."""
        found = _OPTION.match(word)
        option = found[0] if found and not os.path.exists(self._base / word) else ""
        return option, word.removeprefix(option)

    def _adopt(self, word: str, *, is_program: bool, in_a_chain: bool) -> None:
        """Any other file of the user's that a word names is copied, so that no run writes to it."""
        option, name = self._parts(word)
        source = self._source(name)
        elsewhere = os.path.isabs(name) and not source.is_relative_to(self._base)
        if option or elsewhere or not os.path.isfile(source) or self._own_copy(name):
            return
        if is_program or source.suffix.lower() in _SCRIPTS or head(source).startswith(b"#!"):
            self.in_place.append(source)
            return
        if in_a_chain:  # one program's old output would pass for this run's
            raise InputError(
                f"The command names {source}, which exists. If it is an input, list it under "
                f"files. If a program of the chain writes it, delete it."
            )
        (local,) = self._placed([name])
        if local in self.templates or local in self.copies:
            raise InputError(f"The argument {word!r} would have the name of another file in a run.")
        if Path(local) not in self._written:
            self.copies[local] = source

    def word(self, word: str, *, is_program: bool) -> str:
        """The word as the solver gets it."""
        option, name = self._parts(word)
        if name and (own := self._own_copy(name)):
            return os.path.join(".", own) if is_program else option + own
        source = self._source(name)
        return str(source) if not option and source in self.in_place else word

    def brings(self, name: str) -> bool:
        """Whether a run's folder has this file before the solver starts."""
        path = Path(name)
        return any(
            path.is_relative_to(local) and (source / path.relative_to(local)).exists()
            for local, source in (self.copies | self.templates).items()
        )

    def left_behind(self, name: str) -> bool:
        """Whether `name` is a file of the user's that no run gets, and no run is to write."""
        source = self._source(name)
        is_own = not os.path.isabs(name) and os.path.isfile(source)
        return is_own and not self._own_copy(name) and source not in self.in_place

    def unfilled(self) -> list[Path]:
        """Every file of the user's on which a run depends, but for the templates."""
        files = itertools.chain(*map(_files_of, [*self.copies.values(), *self.in_place]))
        return [file for file in files if file not in self.templates.values()]

    def label(self, source: Path) -> str:
        try:
            return Path(os.path.relpath(source, self._base)).as_posix()
        except ValueError:  # on another drive
            return source.as_posix()

    def digests(self, files: Iterable[Path]) -> dict[str, str]:
        """A file is hashed again only once its size or time has changed."""
        found = {}
        for path in files:
            state = path.stat()
            if (stamp := (path, state.st_size, state.st_mtime_ns)) not in self._digests:
                with open(path, "rb") as file:
                    self._digests[stamp] = hashlib.file_digest(file, "sha256").hexdigest()
            found[self.label(path)] = self._digests[stamp]
        return found


def head(path: Path) -> bytes:
    with open(path, "rb") as file:
        return file.read(_HEAD)


def _files_of(source: Path) -> Iterator[Path]:
    if source.is_file():
        yield source
    for parent, folders, names in os.walk(source, followlinks=True):
        folders[:] = sorted(name for name in folders if name not in ("__pycache__", ".git"))
        yield from (Path(parent, name) for name in sorted(names))
