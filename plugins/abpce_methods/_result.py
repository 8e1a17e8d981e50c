"""What a study reports."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import attrs

import abpce_core
from abpce_core import as_json
from abpce_methods._noise.record import Noise

_LEADING = 5  # inputs or modes that fit on a line
_SMALLEST_SHARE = 0.005  # which would print as 0 %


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
        return dict(as_json(self))

    def __str__(self) -> str:
        return f"{_with_interval(self)} {self.message}".strip()


@attrs.frozen
class Result(abpce_core.Result):
    """Where a study stands. Before the first fit, `pf`, `beta` and `cov` are NaN.

    Attributes
    ----------
    status, message, n_evaluations, n_failed, pf, beta, interval, bounds, cov, history
        As in `abpce_core.Result`.
    design_points : tuple of mappings
        The most likely failure point of each failure region in physical units, likeliest first.
    importance : mapping
        Each random input's share in the failure. The shares sum to 1.
    components : tuple of ComponentResult
        For a system, each output column on its own.
    modes : mapping
        For a system, each cut set's share of Pf. The shares sum to 1.
    levels : mapping
        For each of the study's `levels`, the `Result` for P(g <= level).
    level, level_interval : float, (float, float)
        Where P(g <= level) is the study's `target_pf`, with its 95 % interval.
    at_target : Result, optional
        That for a limit very near that level, with its design points.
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
    posterior : mapping
        With observations: each random input's distribution after them.
    answers : mapping
        The answer to each of the study's `questions`, by its name.
    """

    design_points: tuple[Mapping[str, float], ...] = ()
    importance: Mapping[str, float] = attrs.field(factory=dict)
    components: tuple[ComponentResult, ...] = ()
    modes: Mapping[tuple[int, ...], float] = attrs.field(factory=dict)
    levels: Mapping[Any, "Result"] = attrs.field(factory=dict)
    level: float | None = None
    level_interval: tuple[float, float] | None = None
    sensitivities: Mapping[str, Mapping[str, Any]] = attrs.field(factory=dict, repr=False)
    answers: Mapping[str, Any] = attrs.field(factory=dict)
    detection: float | None = None
    members: Mapping[str, float] = attrs.field(factory=dict)
    noise: Noise | None = None
    at_target: "Result | None" = attrs.field(default=None, repr=False)
    before: Probability | None = None
    posterior: Mapping[str, Any] = attrs.field(factory=dict, repr=False)

    def rows(self) -> list[tuple[str, str]]:
        *rows, model_runs = super().rows()
        if self.before:
            rows.append(("Pf before", str(self.before)))
        if self.noise and not math.isnan(self.noise.pf_without):
            rows.append(("Pf without noise", f"{self.noise.pf_without:.3e}"))
        if self.detection is not None:
            rows.append(("detection", f"{math.floor(100 * self.detection)} %"))
        rows += [model_runs, *self._rows_of_a_system()]
        for level, part in self.levels.items():
            rows.append((f"Pf at {level}", f"{_with_interval(part)}, {part.status}"))
        if self.level_interval:
            low, high = self.level_interval
            rows.append(("at target_pf", f"{self.level:.5g} ({low:.5g} to {high:.5g})"))
        rows += [(str(name), _briefly(answer)) for name, answer in self.answers.items()]
        if self.importance:
            rows.append(("importance", _leading(self.importance)))
        return rows

    def _rows_of_a_system(self) -> Iterator[tuple[str, str]]:
        names = {column: part.name for column, part in enumerate(self.components) if part.name}
        for column, part in enumerate(self.components):
            yield f"Pf of {names.get(column, f'output {column + 1}')}", _with_interval(part)
        if self.members:
            shown = {name: part for name, part in self.members.items() if part >= _SMALLEST_SHARE}
            yield "governing", _leading(shown or self.members)
        elif self.modes:
            shares = {
                "+".join(names.get(column, str(column + 1)) for column in mode) + ":": share
                for mode, share in self.modes.items()
            }
            yield "share of outputs", _leading(shares)


def _with_interval(part: Probability | ComponentResult | Result) -> str:
    low, high = part.interval
    return f"{part.pf:.3e} ({low:.3e} to {high:.3e})"


def _leading(shares: Mapping[Any, float]) -> str:
    ranked = sorted(shares.items(), key=lambda item: -item[1])[:_LEADING]
    return ", ".join(f"{name} {100 * share:.0f} %" for name, share in ranked)


def _briefly(answer: Any) -> str:
    """A question's answer on one line."""
    if isinstance(answer, Mapping):
        return ", ".join(f"{key} {_briefly(each)}" for key, each in answer.items())
    if isinstance(answer, tuple | list):
        return f"({', '.join(map(_briefly, answer))})"
    if isinstance(answer, Result):
        return f"Pf {answer.pf:.3e}, {answer.status}"
    return f"{answer:.4g}" if isinstance(answer, float) else str(answer)
