"""What a user may give as an input, and the columns that come of it."""

import numbers
from collections.abc import Mapping

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs.conditional import Conditional
from abpce_core._inputs.field import RandomField
from abpce_core._inputs.marginal import Marginal, is_discrete
from abpce_core._inputs.scipy_marginal import ScipyMarginal, from_scipy
from abpce_core._support import Array, real

Entry = Marginal | Conditional | float

_SCORE_ON_BOUND = 8.3  # where Phi(z) rounds to 1
_ROUNDING = 1e-5  # relative error of a number printed with six digits


def as_marginal(given: object) -> Marginal:
    """A marginal as it is, and a scipy distribution as one, checked in both tails."""
    marginal = given if isinstance(given, Marginal) else from_scipy(given)
    if isinstance(marginal, ScipyMarginal) and marginal is not given:
        marginal.check()
    return marginal


def field_columns(name: str, field: RandomField) -> list[str]:
    return [f"{name}[{point}]" for point in range(len(field.points))]


def columns_of(given: Mapping[str, object]) -> dict[str, Entry]:
    columns: dict[str, Entry] = {}
    for name, value in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"An input's name must be non-empty text, not {name!r}.")
        if isinstance(value, numbers.Real):
            number = real(value, f"Input {name!r}")
            own: Mapping[str, Entry] = {
                name: int(number) if isinstance(value, numbers.Integral) else number
            }
        else:
            try:
                own = _random_columns(name, value)
            except InputError as error:
                raise InputError(f"Input {name!r}: {error}") from None
        for column in own.keys() & columns.keys():
            raise InputError(f"{column!r} names an input, and also a point of a field.")
        columns |= own
    return columns


def _random_columns(name: str, value: object) -> Mapping[str, Entry]:
    if isinstance(value, Conditional):
        return {name: value}
    if not isinstance(value, RandomField):
        return {name: as_marginal(value)}
    marginal = as_marginal(value.marginal)
    if marginal.atoms is not None or not value.directions:
        raise InputError("the marginal of a field must be continuous.")
    return dict.fromkeys(field_columns(name, value), marginal)


def checked_scores(marginal: Marginal, values: Array, name: str) -> Array:
    """The scores of told values, which may be rounded but must be possible."""
    with np.errstate(all="ignore"):
        inside = within(marginal.support, values, name)
    return _scores(marginal, inside, name)


def _scores(marginal: Marginal, values: Array, name: str) -> Array:
    with np.errstate(all="ignore"):
        z = marginal.to_score(values)
    if np.isfinite(z).all():
        return z
    for row in np.flatnonzero(np.isnan(z) & is_discrete(marginal))[:1]:
        raise InputError(f"{name!r} is {values[row]:g} in row {row}, which {marginal!r} never is.")
    return np.nan_to_num(z, posinf=_SCORE_ON_BOUND, neginf=-_SCORE_ON_BOUND)


def nearest_scores(marginal: Marginal, values: Array, name: str) -> Array:
    """The scores of the nearest values that are possible."""
    values, atoms = np.clip(values, *marginal.support), marginal.atoms
    if atoms is not None and atoms.are_all:
        values = atoms.values[np.searchsorted((atoms.values[1:] + atoms.values[:-1]) / 2, values)]
    return _scores(marginal, values, name)


def within(support: tuple[float, float], values: Array, name: str) -> Array:
    """The values, moved onto a bound that they pass only by rounding."""
    lower, upper = support
    inside = np.clip(values, lower, upper)
    slack = np.minimum(_ROUNDING * np.abs(inside), (upper - lower) / 100 or np.inf)
    for row in np.flatnonzero(np.abs(values - inside) > slack)[:1]:
        allowed = f"the constant {lower:g}" if lower == upper else f"within [{lower:g}, {upper:g}]"
        raise InputError(f"{name!r} is {values[row]:g} in row {row}, but must be {allowed}.")
    return inside
