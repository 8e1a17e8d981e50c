"""What a study reports."""

from collections.abc import Mapping
from typing import Any

import attrs

from abpce_core._fits import Noise
from abpce_core._plugins.records import Iteration, Status
from abpce_core._support import as_html, as_text, plain_fields, result_rows


@attrs.frozen
class ComponentResult:
    """One output of a system on its own. `in_own_units` gives it its `name`."""

    pf: float
    beta: float
    interval: tuple[float, float]
    name: str = ""


@attrs.frozen
class Probability:
    """A failure probability with its reliability index, its 95 % interval, and any warning."""

    pf: float
    beta: float
    interval: tuple[float, float]
    message: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with None for NaN and infinity."""
        return plain_fields(self)

    def __str__(self) -> str:
        low, high = self.interval
        return f"{self.pf:.3e} ({low:.3e} to {high:.3e}) {self.message}".strip()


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
    history : tuple of Iteration
        The estimate after each fit on new runs.
    modes : mapping
        For a system, each cut set's share of Pf. The shares sum to 1.
    levels : mapping
        For each of the study's `levels`, the `Result` for P(g <= level).
    level, level_interval : float, (float, float)
        Where P(g <= level) is the study's `target_pf`, with its 95 % interval.
    sensitivities : mapping
        For each input: d beta by its `mean` and `std`, each with an interval, and `alpha`.
    detection : float
        The chance that the runs would have met an unseen plane mode as likely as the known ones.
    members : mapping
        With a `limit_state` that gives several values: `modes`, by the names of those.
    noise : Noise, optional
        If the told values are rounded or scatter. `pf` is that of the model as told.
    before : Probability, optional
        With observations `given`: the `pf`, `beta` and `interval` without them.
    answers : mapping
        The answer to each of the study's `questions`, by its name.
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
    modes: Mapping[tuple[int, ...], float] = attrs.field(factory=dict)
    levels: Mapping[Any, "Result"] = attrs.field(factory=dict)
    level: float | None = None
    level_interval: tuple[float, float] | None = None
    sensitivities: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict, repr=False)
    answers: Mapping[str, Any] = attrs.field(factory=dict)
    detection: float | None = None
    members: Mapping[str, float] = attrs.field(factory=dict)
    noise: Noise | None = None
    before: Probability | None = None

    def to_dict(self) -> dict[str, Any]:
        """The fields as plain data for JSON, with None for NaN and infinity."""
        return plain_fields(self)

    def __str__(self) -> str:
        return as_text(result_rows(self), self.message)

    def _repr_html_(self) -> str:
        return as_html(result_rows(self), self.message)
