"""What a study reports."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import attrs

from abpce_core._plugins import Iteration, Status
from abpce_core._support import data_frame


@attrs.frozen
class ComponentResult:
    """One output of a system on its own."""

    pf: float
    beta: float
    interval: tuple[float, float]


@attrs.frozen
class Result:
    """The state of a study. Before the first fit, `pf`, `beta` and `cov` are NaN.

    Attributes
    ----------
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
    design_points : tuple of mappings
        The most likely failure point of each failure region in physical units, likeliest first.
    importance : mapping
        Each random input's share in the failure. The shares sum to 1.
    components : tuple of ComponentResult
        For a system, each output column on its own.
    """

    status: Status
    pf: float
    beta: float
    interval: tuple[float, float]
    bounds: tuple[float, float]
    cov: float
    message: str
    n_evaluations: int
    n_failed: int
    design_points: tuple[Mapping[str, float], ...] = ()
    importance: Mapping[str, float] = attrs.field(factory=dict)
    components: tuple[ComponentResult, ...] = ()
    history: tuple[Iteration, ...] = attrs.field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with None for NaN and infinity."""

        def plain(_record: object, _field: object, value: object) -> object:
            if isinstance(value, float) and not math.isfinite(value):
                return None
            return str(value) if isinstance(value, Status) else value

        return attrs.asdict(self, value_serializer=plain)

    def _rows(self) -> list[tuple[str, str]]:
        def span(pair: tuple[float, float]) -> str:
            return f"{pair[0]:.3e} to {pair[1]:.3e}"

        rows = [("status", str(self.status))]
        if not math.isnan(self.pf):
            rows += [("Pf", f"{self.pf:.3e}"), ("95 % interval", span(self.interval))]
            rows += [("beta", f"{self.beta:.3f}"), ("replicate bounds", span(self.bounds))]
        rows.append(("model runs", f"{self.n_evaluations} ({self.n_failed} failed)"))
        for number, part in enumerate(self.components, 1):
            rows.append((f"Pf of output {number}", f"{part.pf:.3e} ({span(part.interval)})"))
        if leading := sorted(self.importance.items(), key=lambda item: -item[1])[:5]:
            rows.append(("importance", ", ".join(f"{n} {100 * s:.0f} %" for n, s in leading)))
        return rows

    def __str__(self) -> str:
        table = "\n".join(f"{label:<18}{value}" for label, value in self._rows())
        return f"{table}\n{textwrap.fill(self.message, 79)}"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{label}</th><td>{html.escape(value)}</td></tr>"
            for label, value in self._rows()
        )
        return f"<table>{rows}</table><p>{html.escape(self.message)}</p>"


def history_frame(history: Sequence[Iteration]) -> Any:
    ends = ["interval_low", "interval_high", "bounds_low", "bounds_high"]
    rows = [
        (
            step.n_evaluations,
            step.n_failed,
            step.pf,
            step.beta,
            step.cov,
            *step.interval,
            *step.bounds,
        )
        for step in history
    ]
    return data_frame(rows, ["n_evaluations", "n_failed", "pf", "beta", "cov", *ends])
