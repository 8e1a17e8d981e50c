"""The error of told values."""

import math

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods._arrays import unit_rows


@attrs.frozen
class Noise:
    """How far a told g departs from the smooth model beneath, near the limit state.

    Attributes
    ----------
    std : float
        The standard deviation of the scatter; 0 if the values are only rounded.
    step : float
        That of the rounding, or 0.
    pf_without : float
        The Pf of the smooth model beneath.
    is_random : bool or None
        Whether the same inputs give other values; None if no run was repeated.
    """

    std: float
    step: float = 0.0
    pf_without: float = math.nan
    is_random: bool | None = None

    @property
    def size(self) -> float:
        """The usual error of a run at the limit state, which lies between two steps."""
        return math.hypot(self.std, self.step / 2)


def mixes_of_errors(misfits: Array) -> Array:
    """Unit rows (C, C) that turn independent scores into ones correlated as the misfits (C, N) are.

    One sea state or one mesh moves all outputs of a run together.
    """
    units = unit_rows(np.where(np.isfinite(misfits), misfits, 0.0))
    correlation = units @ units.T
    np.fill_diagonal(correlation, 1.0)
    variances, axes = np.linalg.eigh(correlation)
    return axes * np.sqrt(variances.clip(0)) @ axes.T
