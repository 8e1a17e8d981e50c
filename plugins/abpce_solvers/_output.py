"""One result of a model: where it stands, and when it means failure."""

from collections.abc import Collection, Iterator, Mapping
from typing import Annotated, Any

import attrs
from annotated_types import Interval, MinLen
from pydantic import PositiveInt

from abpce_core import InputError, Limit
from abpce_solvers._arguments import Regex, RunFile, check_fields
from abpce_solvers._supervisor import STDOUT

ONE_NUMBER = r"\A\s*(\S+)\s*\Z"
_MATCHES = ("last", "first", "max", "min", "max_abs", "all", "auto")
_Number = Annotated[float, Interval(gt=-1e150, lt=1e150)]  # so that its square is finite
_Limits = Annotated[
    _Number | str | Annotated[tuple[_Number, ...], MinLen(1)] | None,
    "a number or a list of them, or arithmetic in quotation marks",
]
_Bound = Annotated[Regex | None, "a valid regex"]


def _frozen(given: Any) -> Any:
    return tuple(given) if isinstance(given, list) else given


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
    column : int
        Instead of `regex`, for a table of numbers such as a time history: its column, from 1.
        A row starts with a number or a name, which is column 1.
    after, until : str
        Patterns. Only what lies between each match of `after` and the next of `until` is read.
    match : {"last", "first", "max", "min", "max_abs", "all", "auto"}
        Which number counts, if there are several. "max_abs" gives the largest absolute value,
        and "all" a row for each. "auto" is "all", but takes a lone match for a plain number.
    formula : str
        Instead of reading it: arithmetic on inputs and other outputs.
    fails_below, fails_above : float, str, or list of floats
        Failure is at or beyond this value, which may be arithmetic too. With both, the output has
        two limit states. Of a list, the first is Pf's and the others are further limits. An output
        without a limit is only a response. If none has one, those that no formula uses fail at 0.
    """

    file: RunFile = STDOUT
    regex: Regex = ONE_NUMBER
    column: Annotated[PositiveInt | None, "a whole number from 1"] = None
    after: _Bound = None
    until: _Bound = None
    match: str = "last"
    formula: Annotated[str | None, "text in quotation marks"] = None
    fails_below: _Limits = attrs.field(default=None, converter=_frozen)
    fails_above: _Limits = attrs.field(default=None, converter=_frozen)

    def __attrs_post_init__(self) -> None:
        check_fields(self)
        if self.match not in _MATCHES:
            raise InputError.unknown("match", self.match, _MATCHES)
        source = (self.file, self.regex, self.column, self.after, self.until, self.match)
        if self.formula is not None and source != (STDOUT, ONE_NUMBER, None, None, None, "last"):
            raise InputError(
                "An output with a formula is not read, so it takes no file, regex, column, "
                "after, until or match. For its largest row, write max(...)."
            )
        if self.column and self.regex != ONE_NUMBER:
            raise InputError("Give either regex or column, not both.")
        match self.stated_limits:
            case {"below": float() | int() as low, "above": float() | int() as high} if low >= high:
                raise InputError(
                    f"With fails_below = {low:g} and fails_above = {high:g} every value fails."
                )

    @property
    def thresholds(self) -> dict[str, tuple[Any, ...]]:
        """By their side: the limit, and then any further ones."""
        sides = {"below": self.fails_below, "above": self.fails_above}
        given = {side: value for side, value in sides.items() if value is not None}
        return {side: v if isinstance(v, tuple) else (v,) for side, v in given.items()}

    @property
    def stated_limits(self) -> dict[str, Any]:
        """By their side: a number, or arithmetic."""
        return {side: values[0] for side, values in self.thresholds.items()}

    @property
    def is_plain(self) -> bool:
        """Whether it is one number that is read, with numbers for limits."""
        has_arithmetic = isinstance(self.fails_below, str) or isinstance(self.fails_above, str)
        return self.formula is None and self.match not in ("all", "auto") and not has_arithmetic


Outputs = Mapping[str, Output]


def read_outputs(outputs: Outputs) -> Outputs:
    """Those that the model gives."""
    return {name: output for name, output in outputs.items() if output.formula is None}


def criteria(outputs: Outputs, used: Collection[str] = ()) -> Iterator[tuple[str, str, Any]]:
    """The output, side and limit of each way to fail.

    If no output has a limit, those fail at 0 that no formula has `used`.
    """
    has_limits = any(output.thresholds for output in outputs.values())
    for name, output in outputs.items():
        limits = output.stated_limits if has_limits or name in used else {"below": 0}
        is_at_most_zero = all(not isinstance(each, str) and each <= 0 for each in limits.values())
        if output.match == "max_abs" and limits.keys() == {"below"} and is_at_most_zero:
            raise InputError(
                f'Output {name!r}: "max_abs" gives no negative value: set fails_above.'
            )
        yield from ((name, side, limit) for side, limit in limits.items())


def limits_of(outputs: Outputs) -> list[Limit]:
    """One for each column of y, where the outputs need no formula."""
    return [Limit(*criterion) for criterion in criteria(outputs)]


def need_a_formula(outputs: Outputs) -> bool:
    return not all(output.is_plain for output in outputs.values())


def levels_of(outputs: Outputs) -> list[Any]:
    """The `levels` of a study that answers for each further limit of these outputs."""
    columns = [each for output in outputs.values() for each in output.thresholds.items()]
    levels = []
    for column, (side, (limit, *further)) in enumerate(columns):
        for value in further:
            shifts = [0.0] * len(columns)
            margin = Limit("", side, limit).margin(value)
            shifts[column] = float(f"{margin:.12g}")  # 0.12 - 0.1 is 0.02
            levels.append(tuple(shifts) if columns[1:] else shifts[0])
    if levels and columns[1:] and need_a_formula(outputs):
        raise InputError("With rows or formulas, further limits need a study with one limit.")
    return levels
