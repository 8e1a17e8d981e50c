"""Reading one result from a solver's files."""

import collections
import re
from pathlib import Path

import attrs

from abpce_core import InputError
from abpce_solvers._numbers import parse_number
from abpce_solvers._supervisor import STDOUT
from abpce_solvers._templates import encoding_of

_MAX_BYTES = 500_000_000
_REST_OF_NUMBER = re.compile(r"\d*(?:\.\d+)?(?:[edq][+-]?\d+|[+-]\d{3}(?![\d.]))?", re.I)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e150


@attrs.frozen(kw_only=True)
class Output:
    """One result of the model, and when it means failure.

    Parameters
    ----------
    file : str
        In the run's folder. By default, the solver's standard output.
    regex : str
        Its first group is the number; ``^`` and ``$`` match at each line. By default the file
        holds nothing but the number.
    match : {"last", "first"}
        Which match counts, if there are several.
    fails_below, fails_above : float
        Failure is at or beyond this value. By default, at or below 0.
    """

    file: str = STDOUT
    regex: str = r"\A\s*(\S+)\s*\Z"
    match: str = "last"
    fails_below: float | None = None
    fails_above: float | None = None

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.file, str) or not stays_inside(self.file):
            raise InputError(f"file must name a file within the run's folder, not {self.file!r}.")
        try:
            re.compile(self.regex)
        except (re.error, TypeError) as error:
            raise InputError(f"regex {self.regex!r} is not valid: {error}.") from None
        if self.match not in ("last", "first"):
            raise InputError.unknown("match", self.match, ["last", "first"])
        limits = [limit for limit in (self.fails_below, self.fails_above) if limit is not None]
        if len(limits) > 1 or not all(map(is_number, limits)):
            raise InputError("Give one number, as either fails_below or fails_above.")

    def to_margin(self, value: float) -> float:
        """g for this value of the output: at most 0 on failure."""
        return (
            value - (self.fails_below or 0)
            if self.fails_above is None
            else self.fails_above - value
        )

    def from_margin(self, g: float) -> float:
        return g + (self.fails_below or 0) if self.fails_above is None else self.fails_above - g


def stays_inside(name: str) -> bool:
    return bool(name) and not Path(name).is_absolute() and ".." not in Path(name).parts


def read_output(output: Output, folder: Path) -> float:
    path = folder / output.file
    if not path.is_file():
        raise InputError(f"the solver wrote no {output.file}")
    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{output.file} is larger than the limit of {_MAX_BYTES // 10**6} MB")
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace").lstrip("\ufeff")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    matches = re.finditer(output.regex, text, re.MULTILINE)
    if output.match == "last":
        matches = iter(collections.deque(matches, maxlen=1))
    if (found := next(matches, None)) is None:
        raise InputError(f"nothing in {output.file} matches {output.regex}")
    group = min(found.re.groups, 1)
    number = found[group] or ""
    # A pattern such as [\d.]+ stops short of an exponent, and 1.0D+5 must never be read as 1.0.
    rest = _REST_OF_NUMBER.match(text, found.end(group))
    if rest and re.fullmatch(r"\s*[+-]?[\d.]+", number) and not rest[0][:1].isdigit():
        number += rest[0]
    try:
        return parse_number(number)
    except InputError as error:
        raise InputError(f"in {output.file}, {str(error).rstrip('.')}") from None
