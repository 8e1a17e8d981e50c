"""Numbers as solvers write them."""

import math
import re

from abpce_core import InputError

# Fortran leaves the E out of an exponent of three digits, and old compilers its plus.
NUMBER = re.compile(
    r"[+-]?(?:\d?\.\d+[+-][1-3]\d\d(?![\d.])|(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][+-]?\d+|[ED] \d\d)?)",
    re.A,
)
_EXPONENT = re.compile(r"[edq] ?|(?<=\d)(?=[+-])", re.I)
_INFINITY = re.compile(r"[+-]?(inf(inity)?|1\.#inf\w*)", re.I)

# The end of a field that the next one touches. Only a number that fills its field can touch, so a
# short one, as in the range 0.5-1.0, is not taken for a field.
_TOUCHED = re.compile(
    r"""(?<![\w.]) [\d.]++ (?:[edq][+-]?\d++)?                     # a number, and not a name's end
        (?=[+-] (?: (?=[\d.]{5}|[\d.]+[edq]) \d*\. | inf | nan))   # before one with a sign
      | [\d.] (?=\*{3}) | \*{3} (?=[-+.\d])                        # or the stars of an overflow""",
    re.I | re.X,
)
_DATE = r"\d\d?\.\d\d?\.(19|20)\d\d"
_RUN_TOGETHER = re.compile(
    rf"(?!({NUMBER.pattern}|{_DATE})$)(?=[+-]?\.?\d)[-+\dedq]*\.[-+.\dedq]*", re.I
)


def parse_number(text: str) -> float:
    """A finite number, in Fortran's spellings too: 1.0D+5, 3.14-114, .19E-02."""
    text = text.strip()
    if NUMBER.fullmatch(text) and math.isfinite(value := float(_EXPONENT.sub("e", text))):
        return value
    raise InputError(f"{text[:60]!r} is not a finite number.")


def parse_result(text: str) -> float:
    """A number that may be infinite."""
    if _INFINITY.fullmatch(text.strip()):
        return -math.inf if "-" in text else math.inf
    return parse_number(text)


def separated(text: str) -> str:
    """With a space between fields of fixed width that touch, such as 4.9E-02-1.1E-01."""
    return _TOUCHED.sub(r"\g<0> ", text)


def check_countable(fields: list[str]) -> None:
    """Fields that are counted, to find a later one, must each be just one."""
    for field in fields:
        if "***" in field or _RUN_TOGETHER.fullmatch(field):
            raise InputError(f"{field[:60]!r} could be more than one field")
