"""Pf against the limit."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from abpce_core import Array
from abpce_methods.api import Result
from abpce_questions import Study
from abpce_questions.events import search_at
from abpce_report._figures import (
    BLUE,
    GREY,
    RED,
    name_axes,
    new_axes,
    nothing_yet,
    with_legend,
)
from abpce_report._labels import Labels

_POINTS = 7
_BEYOND = 0.15  # of the levels' range, on either side


def levels(study: Study, *, units: Mapping[str, str] | None = None) -> Figure:
    """Pf against the limit with its 95 % band, and the answers at the levels that were asked for.

    The band is the surrogate's own, from all the runs. Only the answers were tested by runs.
    `units` are text by the name of an output of the `study`.
    """
    result = study.result()
    if not result.history:
        return nothing_yet("No surrogate has been fitted yet.")
    along = _directions(result)
    panels = new_axes(4.4 * len(along), len(along), squeeze=False).flat
    for axes, (direction, answers) in zip(panels, along.items(), strict=True):
        label, limit_at = _own_units(study, direction, Labels(units))
        found = result.level if direction is None and math.isfinite(result.level or 0) else None
        grid = _grid(study, [*answers, found or 0.0])
        pf, low, high = np.transpose([*_curve(study, direction, grid)])
        seen = [p for p in (*pf, *(each.pf for each in answers.values())) if p > 0] or [1.0]
        axes.fill_between(limit_at(grid), low, high, color=BLUE, alpha=0.2, lw=0, label="95 % band")
        axes.plot(limit_at(grid), np.where(pf > 0, pf, np.nan), color=BLUE, lw=1)
        for level, answer in answers.items():
            name, colour = (
                ("converged", BLUE) if answer.status == "converged" else ("not converged", RED)
            )
            bars = np.abs(np.subtract(answer.interval, answer.pf))[:, None]
            axes.errorbar(limit_at(level), answer.pf, bars, fmt="o", ms=4, color=colour, label=name)
        if found:
            axes.plot(limit_at(found), study.settings["target_pf"], "D", color=GREY, label="target")
        axes.set(yscale="log", ylim=(min(seen) / 3, min(3 * max(seen), 1.1)))
        axes.grid(alpha=0.3)
        name_axes(axes, label, "Pf")
    return with_legend(axes)


def _directions(result: Result) -> dict[int | None, dict[float, Result]]:
    """The answers by the one output whose limit moves; under None, those where all limits do."""
    along: dict[int | None, dict[float, Result]] = {}
    for level, answer in result.levels.items():
        moved = np.flatnonzero(level) if isinstance(level, tuple) else None
        if moved is None or len(moved) == 1:
            direction = None if moved is None else int(moved[0])
            along.setdefault(direction, {0.0: result})[float(np.sum(level))] = answer
    if result.level is not None or not along:
        along.setdefault(None, {0.0: result})
    return along


def _own_units(study: Study, direction: int | None, labels: Labels) -> tuple[str, Any]:
    limits = study.declared_limits
    if limits and (direction is not None or len(limits) == 1):
        limit = limits[direction or 0]
        text = f"limit {limit.side} which {limit.output} fails"
        return labels.heading(limit.output, text), limit.value_at
    output = "" if direction is None else f" of output {direction + 1}"
    return f"level{output}, for P(g <= level)", lambda level: level


def _grid(study: Study, asked: list[float]) -> Array:
    values = np.array([g for run in study.runs for g in run.y if math.isfinite(g)] or [0.0])
    margin = _BEYOND * (np.ptp(asked) or 3 * values.std() or 1.0)
    return np.linspace(min(asked) - margin, max(asked) + margin, _POINTS)


def _curve(
    study: Study, direction: int | None, grid: Array
) -> Iterator[tuple[float, float, float]]:
    moving = np.eye(len(study.state.limit_state.fits))[direction or 0]
    for level in grid.tolist():
        step = search_at(
            study.state, level if direction is None else tuple(level * moving)
        ).history[-1]
        sampling = math.exp(1.96 * min(step.cov, 1.0))
        low, high = step.surrogate_interval
        yield step.pf, low / sampling, min(high * sampling, 1.0)
