"""Numbers as solvers read them."""

import re
from collections.abc import Iterable, Iterator

from abpce_core import InputError

_DEFAULT_WIDTH = 20  # CalculiX reads no more of a field


class Seed(int):
    """A whole number that is no quantity: it has no decimal point, and cannot be rounded."""


def fixed(value: float, width: int) -> str:
    """Exactly `width` characters, with the most digits that fit.

    There is always a decimal point, because Fortran would otherwise imply one.
    """
    if type(width) is not int or not 1 <= width <= 100:
        raise InputError(f"fixed() needs a width from 1 to 100, not {width!r}.")
    best = _closest(value, [str(value)] if isinstance(value, Seed) else _spellings(value), width)
    if abs(float(best) - value) > 0.005 * abs(value):
        raise InputError(f"{value!r} does not fit in {width} characters.")
    return best.rjust(width)


def default_format(value: float) -> str:
    """At most 20 characters, with a digit on both sides of the point, as JSON too needs."""
    exact = repr(value)
    if len(exact) <= _DEFAULT_WIDTH and "." in exact:
        return exact
    whole = (text for text in _spellings(value) if re.search(r"\d\.\d", text))
    return _closest(value, whole, _DEFAULT_WIDTH)


def _spellings(value: float) -> Iterator[str]:
    for digits in range(18):
        mantissa, exponent = f"{value:#.{digits}e}".split("e")
        plain = f"{value:#.{digits}f}"
        yield from (plain, f"{mantissa}e{int(exponent)}", re.sub(r"^(-?)0\.(?=\d)", r"\1.", plain))


def _closest(value: float, spellings: Iterable[str], width: int) -> str:
    fitting = (text for text in spellings if len(text) <= width)
    return min(fitting, key=lambda text: abs(float(text) - value), default="inf")
