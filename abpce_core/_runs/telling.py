"""Checking told values, and recognising points that come back rounded."""

from collections.abc import Mapping, Sequence

import numpy as np

from abpce_core._errors import InputError
from abpce_core._inputs import Inputs, Marginal
from abpce_core._support import Array, floats, real

SIX_DIGITS = 6e-6
_FOUR_DIGITS = 6e-4
_LARGEST_VALUE = 1e150


def checked_points(inputs: Inputs, x: object) -> tuple[Array, Array]:
    """The points as rows, in physical and in standard normal space."""
    rows = floats(x, "x")
    if rows.size == 0 or (len(inputs.names) == 1 and rows.ndim < 2):
        rows = rows.reshape(-1, len(inputs.names))
    return np.atleast_2d(rows), np.atleast_2d(inputs.to_standard(rows))


def checked_values(y: object, count: int, columns: int | None) -> Array:
    """The values as `count` rows. `columns` is None while a system's width is not known."""
    values = floats(y, "y")
    shape = values.shape
    if values.ndim < 2:
        one_row = count == 1 and columns != 1
        values = values.reshape(1, -1) if one_row else values.reshape(-1, 1)
    if values.ndim != 2 or len(values) != count or (count and values.size == 0):
        raise InputError(
            f"y must have one row for each of the {count} points; its shape is {shape}."
        )
    whole_runs = np.isnan(values).all() or (values.shape[1] == 1 and not np.isfinite(values).any())
    if count and columns not in (None, values.shape[1]) and not whole_runs:
        hint = ' For several outputs, set system="series" or "parallel".' if columns == 1 else ""
        raise InputError(f"y has {values.shape[1]} columns, but this study has {columns}.{hint}")
    # Such as the largest float, which solvers write for infinity. Its square would overflow.
    values[np.abs(values) > _LARGEST_VALUE] *= np.inf
    return values


def checked_reasons(reasons: Sequence[str | None] | str | None, count: int) -> list[str]:
    if reasons is None or isinstance(reasons, str):
        return [reasons or ""] * count
    if len(reasons) != count:
        raise InputError(f"reasons has {len(reasons)} entries for {count} points.")
    return [str(reason or "") for reason in reasons]


def checked_outputs(
    outputs: Sequence[Mapping[str, float]] | None, count: int
) -> list[dict[str, float]]:
    if outputs is None:
        return [{}] * count
    if len(outputs) != count or not all(isinstance(each, Mapping) for each in outputs):
        raise InputError(f"outputs must hold a mapping for each of the {count} points.")
    return [
        {
            str(name): real(value, f"The output {name!r}", finite=False)
            for name, value in each.items()
        }
        for each in outputs
    ]


def _width(marginal: Marginal) -> float:
    """About a standard deviation; but for a discrete input, the least step between its values."""
    atoms = marginal.atoms
    if atoms is not None and atoms.are_all:
        return float(np.diff(atoms.values).min(initial=np.inf))
    spans = (float(np.ptp(marginal.from_score(np.array([-z, z])))) / (2 * z) for z in (1.0, 8.0))
    return next(filter(None, spans), np.inf)


class Matcher:
    """Finds the known point of which a told point is a rounded copy."""

    def __init__(self, inputs: Inputs) -> None:
        widths = {name: _width(marginal) for name, marginal in inputs.marginals.items()}
        self._scale = np.array([widths.get(name, np.inf) for name in inputs.names])
        atoms = (getattr(inputs.marginals.get(name), "atoms", None) for name in inputs.names)
        self._is_discrete = np.array([each is not None and each.are_all for each in atoms])

    def nearest(self, x: Array, known: Array, pending: Sequence[bool]) -> int | None:
        """The row of `known` that `x` stands for.

        A pending point is expected back, so it may be rounded hard. A finished one must agree to
        six digits and a thousandth of a standard deviation, or a new run could replace an old one.
        """
        if len(known) == 0:
            return None
        gap = np.abs(known - x)
        loose = _FOUR_DIGITS * np.abs(known) + 1e-3 * self._scale
        loose = np.where(self._is_discrete, np.minimum(loose, self._scale / 2), loose)
        tight = np.minimum(SIX_DIGITS * np.abs(known) + 1e-6 * self._scale, 1e-3 * self._scale)
        within = (gap <= np.where(np.array(pending)[:, None], loose, tight)).all(axis=1)
        distance = np.where(within, (gap / self._scale).max(axis=1), np.inf)
        return int(distance.argmin()) if within.any() else None
