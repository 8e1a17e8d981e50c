"""Names and numbers as a reader sees them, with the user's units and descriptions."""

import math
import re
from collections.abc import Mapping

import attrs

from abpce_core import InputError

_DIGITS = 5  # shown of a number; one with more places before its point gets an exponent
_MOST_DIGITS = 8  # of a value whose error is tiny


def number(value: float, digits: int = _DIGITS) -> str:
    if math.isnan(value):
        return "none"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:.{max(digits, _DIGITS)}g}".replace("inf", "∞")


def probability(pf: float) -> str:
    return f"{pf:.2e}".replace("nan", "none")


def chosen(value: object, digits: int = _DIGITS) -> str:
    """A design variable's value, which may be a row of a table."""
    if isinstance(value, Mapping):
        return str(value.get("name", dict(value)))
    return number(value, digits) if isinstance(value, int | float) else str(value)


def plus_minus(value: float, error: float, digits: int = 1) -> str:
    """The error with so many digits, and the value rounded to the same place: -500 ± 60."""
    if not (math.isfinite(value) and math.isfinite(error) and error > 0):
        return f"{number(value)} ± {number(error)}"
    places = digits - 1 - int(f"{error:.{digits - 1}e}".partition("e")[2])
    power = math.floor(math.log10(max(abs(value), error)))
    if power + places >= _MOST_DIGITS:
        return f"{number(value, _MOST_DIGITS)} ± {number(error, digits)}"
    value, error = round(value, places) + 0.0, round(error, places)  # the sum makes -0 into 0
    if -_DIGITS < power <= _DIGITS:
        return f"{value:.{max(places, 0)}f} ± {error:.{max(places, 0)}f}"
    scale, decimals = 10.0**power, max(power + places, 0)
    return f"({value / scale:.{decimals}f} ± {error / scale:.{decimals}f})e{power:+03d}"


def _texts(given: Mapping[str, str] | None) -> Mapping[str, str]:
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(t, str) for t in given.values()):
        raise InputError(
            f'units and descriptions must map names to text, like {{"fy": "MPa"}}, not {given!r}.'
        )
    return given


@attrs.frozen
class Labels:
    """Units are shown, and never converted."""

    _units: Mapping[str, str] = attrs.field(default=None, converter=_texts)
    _descriptions: Mapping[str, str] = attrs.field(default=None, converter=_texts)

    def unit(self, name: str) -> str:
        """The points of a field, such as E[3], have the field's."""
        return self._units.get(name) or self._units.get(re.sub(r"\[\d+\]$", "", name), "")

    def description(self, name: str) -> str:
        return self._descriptions.get(name, "")

    def heading(self, name: str, text: str = "") -> str:
        """For a column or an axis: the text, or else the name, and the name's unit."""
        unit = self.unit(name)
        return f"{text or name} [{unit}]" if unit else text or name

    def described(self, name: str) -> str:
        description = self.description(name)
        return f"{description} ({name})" if description else name

    def quantity(self, name: str, digits: str) -> str:
        return f"{digits} {self.unit(name)}".rstrip()
