"""Array types, and checked conversion of what users pass as numbers."""

import math
import numbers
import sys

import numpy as np
from numpy.typing import NDArray

from abpce_core._errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

_LONGEST_RANGE = 10**7  # a range takes no memory until it is listed, and no table is this long
_TOO_LARGE = f"must not exceed {sys.float_info.max:.1e} in size."


def is_missing(value: object) -> bool:
    """Whether this is one of the ways in which tables leave a cell empty."""
    pandas = sys.modules.get("pandas")
    marks = (None, np.ma.masked, getattr(pandas, "NA", None), getattr(pandas, "NaT", None))
    is_nan = isinstance(value, float | np.floating) and math.isnan(value)
    return is_nan or any(value is mark for mark in marks)


def real(
    value: object,
    name: str,
    above: float = -math.inf,
    below: float = math.inf,
    *,
    finite: bool = True,
) -> float:
    """A number that lies strictly between the bounds, or is infinite where that is allowed."""
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise InputError(f"{name} {_TOO_LARGE}")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if finite and not above < float(value) < below:
        allowed = f"between {above:g} and {below:g}"
        if below == math.inf:
            allowed = {0: "positive", -math.inf: "finite"}.get(above, f"above {above:g}")
        raise InputError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)


def whole(value: object, name: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{name} is {value}, above the limit of {most}.")
    return int(value)


def floats(values: object, name: str) -> Array:
    """A new float array. Missing entries become NaN; text and the like are refused."""
    if isinstance(values, range) and values[_LONGEST_RANGE:]:
        raise InputError(f"{name} is {values}, which is far too long.")
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "fiu":
        values = np.where(values.mask, np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.") from None
    if array.dtype.kind not in "fiu":
        array = np.array(values, dtype=object)
        for index, value in np.ndenumerate(array):
            if is_missing(value):
                array[index] = math.nan
            elif isinstance(value, bool) or not isinstance(value, numbers.Real):
                where = f" in row {index[0]}" if index else ""
                raise InputError(f"{name} must hold real numbers, but has {value!r}{where}.")
    try:
        return np.array(array, dtype=np.float64)
    except OverflowError:
        raise InputError(f"{name} {_TOO_LARGE}") from None
