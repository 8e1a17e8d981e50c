"""The normal scores of values that come from outside, and so may be rounded or impossible."""

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs.marginal import Marginal, is_discrete
from abpce_core._support import Array

_SCORE_ON_BOUND = 8.3  # where Phi(z) rounds to 1
_ROUNDING = 1e-5  # relative error of a number printed with six digits


def scores_of(marginal: Marginal, values: Array, name: str, nearest: bool) -> Array:
    """The values may be rounded, but must be possible; or else the `nearest` that are stand in."""
    atoms = marginal.atoms
    if nearest and atoms and atoms.are_all:
        values = atoms.values[atoms.nearest(values)]
    with np.errstate(all="ignore"):
        if not nearest:
            check_within(*marginal.support, values, name)
        z = marginal.to_score(np.clip(values, *marginal.support))
    if np.isfinite(z).all():
        return z
    for row in np.flatnonzero(np.isnan(z) & is_discrete(marginal)):
        raise InputError(f"{name!r} is {values[row]:g} in row {row}, which {marginal!r} never is.")
    return np.nan_to_num(z, posinf=_SCORE_ON_BOUND, neginf=-_SCORE_ON_BOUND)


def check_within(lower: float, upper: float, values: Array, name: str) -> None:
    """A value may pass a bound only by rounding."""
    inside = np.clip(values, lower, upper)
    slack = np.minimum(_ROUNDING * abs(inside), (upper - lower) / 100 or np.inf)
    for row in np.flatnonzero(abs(values - inside) > slack):
        allowed = f"the constant {lower:g}" if lower == upper else f"within [{lower:g}, {upper:g}]"
        raise InputError(f"{name!r} is {values[row]:g} in row {row}, but must be {allowed}.")
