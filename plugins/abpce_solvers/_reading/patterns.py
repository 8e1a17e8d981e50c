"""The numbers that a user's regex finds, read as the solver meant them."""

import re

from abpce_core import InputError
from abpce_solvers._reading.numbers import NUMBER, check_countable, separated

_UP_TO_GROUP = re.compile(r"(\\.|\[\^?\]?(\\.|[^]])*\]|\(\?(?!P<)|[^(\[\\])++\((\?P<\w+>)?")
# Put at the start of the group, so that [\d.]+ does not pass over a value that it cannot spell.
_OR_ANY_VALUE = r"\*{3,}|[+-]?(?i:nan|inf|infinity)\b|-??"
# Such a part of a pattern, right before its group, can swallow a minus or leading digits.
_SKIPS_ANYTHING = re.compile(r"(\.|\\D|\\W)[*+]\??(\\s\*)?\(|^\(")
_COUNTS_FIELDS = re.compile(r"\\S[+*].*\(")
_START_OF_NUMBER = re.compile(r"(^|[\s=:,(])-$|\d$")
_DECIMALS = re.compile(r"\.\d")
_COUNTS_CHARACTERS = re.compile(r"[.\]]\{\d+\}|\.\.\.")


class Match:
    """One place where the `regex` matches. Its first group, or else all of it, is the number."""

    def __init__(self, regex: str, found: re.Match[str], as_written: str) -> None:
        self._as_written = as_written
        self._regex, self._text, self._opening = regex, found.string, found.start()
        self._start, self._end = found.span(min(found.re.groups, 1))
        self._is_open_ended = self._end == found.end()

    @property
    def line(self) -> str:
        return self._as_written.split("\n")[self._text.count("\n", 0, self._start)]

    def number(self) -> str:
        text, start, end = self._text, self._start, self._end
        number, before, after = (
            text[start:end],
            text[max(start - 2, 0) : start],
            text[end : end + 2],
        )
        if _COUNTS_FIELDS.search(self._regex):
            check_countable(text[self._opening : start].split())
        is_unsigned = re.match(r"[\d.]", number)
        if is_unsigned and _SKIPS_ANYTHING.search(self._regex) and _START_OF_NUMBER.search(before):
            raise InputError("the pattern cuts off the start of the number")
        if self._is_open_ended and "." not in number and re.fullmatch(r",\d", after):
            raise InputError("the pattern cuts off the number at a comma")
        # A pattern such as [\d.]+ stops short of an exponent, and 1.0D+5 must never be read as 1.0.
        whole = NUMBER.match(text, end - len(number.lstrip()))
        if whole is None or whole.end() <= end or _DECIMALS.match(text, whole.end()):
            return number
        is_fixed_integer = "." not in number and after[0].isdigit()
        return number if is_fixed_integer else whole[0]


def matches(regex: str, text: str) -> list[Match]:
    """Fields that touch are separated, unless the pattern counts on their touching."""
    head = _UP_TO_GROUP.match(regex)
    widened = head[0] + _OR_ANY_VALUE + regex[head.end() :] if head else regex
    as_written, apart = (
        [Match(regex, found, text) for found in re.finditer(widened, each, re.MULTILINE)]
        for each in (text, separated(text))
    )
    needs_touching = len(apart) < len(as_written) or _COUNTS_CHARACTERS.search(regex)
    return as_written if needs_touching else apart
