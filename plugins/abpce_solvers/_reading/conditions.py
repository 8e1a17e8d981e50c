"""Signs, other than its outputs, of how a run ended."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated

import attrs

from abpce_core import InputError
from abpce_solvers._arguments import Regex, RunFile, check_fields
from abpce_solvers._reading.values import read_text


@attrs.frozen(kw_only=True)
class Condition:
    """All that is given must hold. `file` alone holds if the solver wrote that file."""

    regex: Annotated[Regex | None, "a valid regex"] = None
    file: Annotated[RunFile | None, "a file within the run's folder"] = None
    exit_code: Annotated[int | None, "a whole number"] = None

    @classmethod
    def of(cls, given: object, name: str) -> "Condition | None":
        if given is None:
            return None
        if not isinstance(given, Mapping) or not given:
            raise InputError(f'{name} must read like {{ regex = "ANALYSIS ..." }}, not {given!r}.')
        for key in given.keys() - attrs.fields_dict(cls).keys():
            raise InputError.unknown(f"key of {name}:", key, attrs.fields_dict(cls))
        check_fields(condition := cls(**given))
        if condition.regex is not None and re.search(condition.regex, ""):
            raise InputError(f"The regex of {name} matches an empty output, and so any.")
        return condition

    def holds(self, folder: Path, streams: Sequence[Path], exit_code: int | None) -> bool:
        if self.exit_code is not None and exit_code != self.exit_code:
            return False
        paths = [
            path for path in ([folder / self.file] if self.file else streams) if path.is_file()
        ]
        if self.regex is None:
            return bool(paths)
        return any(re.search(self.regex, read_text(path), re.MULTILINE) for path in paths)

    def __str__(self) -> str:
        given = attrs.asdict(self).items()
        return ", ".join(f"{key} = {value!r}" for key, value in given if value is not None)
