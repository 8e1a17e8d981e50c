"""The error of told values."""

import math

import attrs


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
