"""Any scipy distribution as a marginal: classic or new, continuous, discrete or mixed."""

from typing import Any

import numpy as np

from abpce_core import InputError, Marginal
from abpce_inputs._scipy.continuous import BODY, ScipyMarginal
from abpce_inputs._scipy.discrete import ScipyDiscrete
from abpce_inputs._scipy.quiet import quietly
from abpce_inputs._scipy.tails import GIVING_UP

_DISCRETE = {"rv_discrete", "DiscreteDistribution"}  # scipy exports only the first of these classes


@quietly()
def from_scipy(given: Any, *, checked: bool = True) -> Marginal | None:
    """None for what is no distribution. The core finds this function by its entry point.

    To be `checked` in both tails takes too long for a distribution that serves one point.
    """
    if isinstance(given, type) or not hasattr(given, "cdf") or not hasattr(given, "support"):
        return None
    try:
        median = given.median()
    except TypeError:
        raise InputError("the scipy distribution needs its shape parameters.") from None
    name, family = _name(given), getattr(given, "dist", given)
    if np.ndim(median) != 0 or not np.isfinite(median):
        raise InputError(f"{name} has invalid parameters, or is more than one distribution.")
    if any(kind.__name__ in _DISCRETE for kind in type(family).__mro__):
        return ScipyDiscrete(given, float(median), name)
    try:
        marginal = ScipyMarginal(given, float(median), name)
        is_sound = not checked or marginal.check()
    except GIVING_UP as error:
        raise InputError(f"scipy cannot evaluate {name}: {error}") from None
    if not is_sound:
        raise InputError(
            f"The quantiles of {name} do not agree with its distribution function, even within "
            f"{BODY:g} standard deviations. Check its cdf, ppf and support."
        )
    return marginal


def _name(given: Any) -> str:
    if not hasattr(given, "dist"):
        return " ".join(str(getattr(given, "name", None) or given).split())
    arguments = [*map(str, given.args), *(f"{k}={v}" for k, v in given.kwds.items())]
    return f"{given.dist.name}({', '.join(arguments)})"
