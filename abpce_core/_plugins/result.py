"""What every search for Pf reports. A plugin adds its own part in a subclass."""

import math
from typing import Any, Self

import attrs

from abpce_core._plugins.records import Interval, Iteration, Status
from abpce_core._support import Printable


@attrs.frozen
class Result(Printable):
    """Where a study stands. Before the first fit, `pf`, `beta` and `cov` are NaN.

    Attributes
    ----------
    status : Status
        Only `converged` vouches for the estimate.
    pf, beta : float
        The failure probability and the generalised reliability index.
    interval : (float, float)
        95 % interval for the true Pf, from surrogate and sampling error together.
    bounds : (float, float)
        Smallest and largest replicate Pf (section 2.3.3), a diagnostic of the surrogate.
    cov : float
        Sampling coefficient of variation of `pf`.
    message : str
        What the status means, any warnings, and what to try next.
    n_evaluations, n_failed : int
        Runs told, and how many of them failed.
    history : tuple of Iteration
        The estimate after each fit on new runs.
    """

    status: Status
    message: str
    n_evaluations: int
    n_failed: int
    pf: float = math.nan
    beta: float = math.nan
    interval: Interval = (0.0, 1.0)
    bounds: Interval = (0.0, 1.0)
    cov: float = math.nan
    history: tuple[Iteration, ...] = attrs.field(default=(), repr=False)

    @classmethod
    def of(cls, status: Status, message: str, history: tuple[Iteration, ...], **more: Any) -> Self:
        """With the numbers of the last iteration."""
        last = history[-1]
        numbers = last.pf, last.beta, last.interval, last.bounds, last.cov
        return cls(
            status, message, last.n_evaluations, last.n_failed, *numbers, history=history, **more
        )

    def rows(self) -> list[tuple[str, str]]:
        rows = [("status", str(self.status))]
        if not math.isnan(self.pf):
            span = "{:.3e} to {:.3e}".format
            rows += [("Pf", f"{self.pf:.3e}"), ("95 % interval", span(*self.interval))]
            rows += [("beta", f"{self.beta:.3f}"), ("replicate bounds", span(*self.bounds))]
        return [*rows, ("model runs", f"{self.n_evaluations} ({self.n_failed} failed)")]
