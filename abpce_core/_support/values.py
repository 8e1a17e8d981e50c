"""Array types, and checked conversion of what users pass as numbers."""

import math
import numbers

import numpy as np
from numpy.typing import NDArray

from abpce_core._errors import InputError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def real(value: object, name: str, *, finite: bool = True) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or math.isnan(value):
        raise InputError(f"{name} must be a number, not {value!r}.")
    if finite and math.isinf(value):
        raise InputError(f"{name} must be finite, not {value!r}.")
    return float(value)


def whole(value: object, name: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if int(value) > most:
        raise InputError(f"{name} is {value}, above the limit of {most}.")
    return int(value)


def floats(values: object, name: str) -> Array:
    """A new float array. None and masked entries become NaN; text and the like are refused."""
    if isinstance(values, np.ma.MaskedArray) and values.dtype.kind in "fiu":
        values = np.where(values.mask, np.nan, values.data)
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"The rows of {name} differ in length.") from None
    if array.dtype.kind not in "fiu":
        array = np.asarray(values, dtype=object)
        for index, value in np.ndenumerate(array):
            is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
            if value is not None and not is_number:
                where = f" in row {index[0]}" if index else ""
                raise InputError(f"{name} must hold real numbers, but has {value!r}{where}.")
    return np.array(array, dtype=np.float64)
