"""What a design optimisation reports."""

from collections.abc import Mapping

import attrs

from abpce_core import Array


@attrs.frozen(eq=False)
class Optimum:
    """The best design so far. Before the first fit `design` is empty and the numbers are NaN.

    Attributes
    ----------
    beta : float, or array (C,) for several limit states
    beta_bounds : array (2,) or (C, 2)
        The 95 % range of the replicates.
    status : str
        As for a study, but never `no_failure_found`; or `infeasible`: no design within the bounds
        meets the targets, and `design` is the one that comes nearest.
    ranges : mapping
        For each input, the lowest and highest value at which the model may be run.
    """

    design: Mapping[str, float]
    cost: float
    beta: float | Array
    beta_bounds: Array
    status: str
    message: str
    n_evaluations: int
    n_failed: int
    ranges: Mapping[str, tuple[float, float]] = attrs.field(repr=False)
