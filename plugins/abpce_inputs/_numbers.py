"""Checked parameters."""

import math
import numbers

from abpce_core import InputError


def between(value: object, name: str, lower: float = -math.inf, upper: float = math.inf) -> float:
    """A number strictly between the bounds."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}.")
    if not lower < float(value) < upper:
        allowed = f"above {lower:g}" if math.isinf(upper) else f"between {lower:g} and {upper:g}"
        raise InputError(f"{name} must be {allowed}, not {value!r}.")
    return float(value)
