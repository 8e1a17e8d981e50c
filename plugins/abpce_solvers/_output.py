"""One result of a model: where it stands, and when it means failure."""

import re
from collections.abc import Mapping
from typing import Any

import attrs

from abpce_core import InputError, Limit
from abpce_solvers._files import stays_inside
from abpce_solvers._supervisor import STDOUT

ONE_NUMBER = r"\A\s*(\S+)\s*\Z"
NEVER_NEGATIVE = 'match = "max_abs" gives no negative value: set fails_above.'
ROWS = ("all", "auto")  # the matches that can give more than one number
_MATCHES = ("last", "first", "max", "min", "max_abs", *ROWS)
_Limits = float | str | tuple[float, ...] | None


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e150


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
        two limit states. Of a list, the first is Pf's and the others are levels. An output without
        a limit is only a response. If no output has one, those that no formula uses fail at 0.
    """

    file: str = STDOUT
    regex: str = ONE_NUMBER
    column: int | None = None
    after: str | None = None
    until: str | None = None
    match: str = "last"
    formula: str | None = None
    fails_below: _Limits = attrs.field(default=None, converter=_frozen)
    fails_above: _Limits = attrs.field(default=None, converter=_frozen)

    def __attrs_post_init__(self) -> None:
        self._check_source()
        self._check_limits()

    def _check_source(self) -> None:
        if self.formula is not None:
            if not isinstance(self.formula, str):
                raise InputError(f"formula must be text in quotation marks, not {self.formula!r}.")
            source = (self.file, self.regex, self.column, self.after, self.until, self.match)
            if source != (STDOUT, ONE_NUMBER, None, None, None, "last"):
                raise InputError(
                    "An output with a formula is not read, so it takes no file, regex, column, "
                    "after, until or match. For its largest row, write max(...)."
                )
        if not isinstance(self.file, str) or not stays_inside(self.file):
            raise InputError(f"file must name a file within the run's folder, not {self.file!r}.")
        check_pattern(self.regex)
        for key, pattern in {"after": self.after, "until": self.until}.items():
            if pattern is not None:
                check_pattern(pattern, key)
        if self.column is not None and (type(self.column) is not int or self.column < 1):
            raise InputError(f"column must be a whole number from 1, not {self.column!r}.")
        if self.column is not None and self.regex != ONE_NUMBER:
            raise InputError("Give either regex or column, not both.")
        if self.match not in _MATCHES:
            raise InputError.unknown("match", self.match, _MATCHES)

    def _check_limits(self) -> None:
        for side, values in self._values().items():
            given = getattr(self, f"fails_{side}")
            if not isinstance(given, str) and not (values and all(map(is_number, values))):
                raise InputError(
                    f"fails_{side} must be a number or a list of them, or arithmetic in quotation "
                    f"marks, not {given!r}."
                )
        below, above = (self.stated_limits.get(side) for side in ("below", "above"))
        if isinstance(below, str) or isinstance(above, str):
            return
        if below is not None and above is not None and below >= above:
            raise InputError(
                f"With fails_below = {below:g} and fails_above = {above:g} every value fails."
            )
        if self.match == "max_abs" and above is None and below is not None and below <= 0:
            raise InputError(NEVER_NEGATIVE)

    @property
    def stated_limits(self) -> dict[str, float | str]:
        """By their side, without any further ones."""
        return {side: values[0] for side, values in self._values().items()}

    @property
    def is_plain(self) -> bool:
        """Whether it is one number that is read, with numbers for limits."""
        has_arithmetic = any(isinstance(limit, str) for limit in self.stated_limits.values())
        return self.formula is None and self.match not in ROWS and not has_arithmetic

    def _values(self) -> dict[str, Any]:
        sides = {"below": self.fails_below, "above": self.fails_above}
        given = {side: value for side, value in sides.items() if value is not None}
        return {side: v if isinstance(v, tuple) else (v,) for side, v in given.items()}

    def limits(self, name: str) -> list[Limit]:
        """Its limit states, as those of the output `name`. The limits must be numbers."""
        if self.match == "max_abs" and not self.stated_limits:
            raise InputError(NEVER_NEGATIVE)
        given = [Limit(name, side, value) for side, value in self.stated_limits.items()]
        return given or [Limit(name, "below", 0)]

    def to_margin(self, value: float) -> float:
        """g for this value of the output: at most 0 on failure."""
        return min(limit.margin(value) for limit in self.limits(""))

    def from_margin(self, g: float) -> float:
        """The value that has this margin; of two limits, to the upper one."""
        return self.limits("")[-1].value_at(g)


def read_outputs(outputs: Mapping[str, Output]) -> dict[str, Output]:
    """Those that the model gives."""
    return {name: output for name, output in outputs.items() if output.formula is None}


def limit_states(outputs: Mapping[str, Output]) -> dict[str, Output]:
    """Those with a limit; the others are only responses. If none has one, all fail at 0."""
    return {name: each for name, each in outputs.items() if each.stated_limits} or dict(outputs)


def need_a_formula(outputs: Mapping[str, Output]) -> bool:
    return not all(output.is_plain for output in outputs.values())


def levels_of(outputs: Mapping[str, Output]) -> list[Any]:
    """The `levels` of a study that answers for each further limit of these outputs."""
    if not any(values[1:] for output in outputs.values() for values in output._values().values()):
        return []
    outputs = limit_states(outputs)
    if need_a_formula(outputs) and sum(len(each.stated_limits) for each in outputs.values()) > 1:
        raise InputError("With rows or formulas, further limits need a study with one limit.")
    limits = [(limit, out) for name, out in outputs.items() for limit in out.limits(name)]
    levels = []
    for column, (limit, output) in enumerate(limits):
        for value in output._values().get(limit.side, ())[1:]:
            shifts = [0.0] * len(limits)
            shifts[column] = float(f"{limit.margin(value):.12g}")  # 0.12 - 0.1 is 0.02
            levels.append(tuple(shifts) if len(limits) > 1 else shifts[0])
    return levels


def check_pattern(regex: str, key: str = "regex") -> None:
    try:
        re.compile(regex)
    except (re.error, TypeError) as error:
        raise InputError(f"{key} {regex!r} is not valid: {error}.") from None
