"""Plots of a study. Each returns a matplotlib figure, and none touches pyplot's global state."""

import collections
import re
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from scipy import stats

from abpce_questions import Study
from abpce_report._curve_plot import curve
from abpce_report._facts import Facts
from abpce_report._figures import BLUE, GREEN, GREY, RED, finished, new_axes, nothing_yet
from abpce_report._forecast_plot import forecasts
from abpce_report._labels import Labels
from abpce_report._level_plot import levels
from abpce_report._observation_plots import observations, posterior
from abpce_report._response_plots import along, histogram, sobol
from abpce_report._search_plot import search
from abpce_report._views import Plane

__all__ = [
    "along",
    "convergence",
    "curve",
    "design",
    "forecasts",
    "histogram",
    "importance",
    "levels",
    "members",
    "observations",
    "posterior",
    "search",
    "sobol",
]

_MOST_BARS = 15


def convergence(study: Study, reference: float | None = None) -> Figure:
    """Pf and beta against the number of runs, with the 95 % interval and the replicate bounds.

    They are those of the `study`'s check that governs. A `reference` Pf is drawn as a line, and so
    is a required beta.
    """
    _, result = study.result().governing()
    history, required = result.history, result.required_beta and stats.norm.sf(result.required_beta)
    if not any(0 < record.pf < 1 for record in history):
        return nothing_yet("No estimate between 0 and 1 to plot.")
    runs = [record.n_evaluations for record in history]
    table = np.array([(record.pf, *record.interval, *record.bounds) for record in history])
    seen = [*table[(table[:, 0] > 0) & (table[:, 0] < 1), 0], *filter(None, [required, reference])]
    limits = np.array([max(min(seen) / 3, seen[-1] / 1e3), min(3 * max(seen), (1 + max(seen)) / 2)])
    table = np.clip(table, 1e-300, 1 - 1e-16)
    upper, lower = new_axes(5.2, 2, sharex=True)
    upper.set(ylabel="Pf", yscale="log")
    for axes, scaled in ((upper, np.asarray), (lower, stats.norm.isf)):
        values = scaled(table).T
        axes.fill_between(runs, *values[1:3], color=BLUE, alpha=0.2, lw=0, label="95 % interval")
        axes.plot(runs, values[3:].T, color=GREY, lw=0.6, label="replicate bounds")
        axes.plot(runs, values[0], ".-", color=BLUE, ms=3, label="estimate")
        if reference:
            axes.axhline(scaled(reference), color="k", ls=":", label="reference")
        if required:
            axes.axhline(scaled(required), color=RED, ls="--", label="required")
        axes.set_ylim(*sorted(scaled(limits)))
    return finished(lower, "model runs", "beta")


def design(study: Study, *, units: Mapping[str, str] | None = None) -> Figure:
    """The runs against the surrogate's limit state, in the two most important inputs.

    With more than two, the limit state is a slice through the most likely failure point, and the
    runs are projected onto it. A run at which the structure fails is red and filled. `units` are
    text by the name of an input or output of the `study`.
    """
    result = study.result()
    if not result.history:
        return nothing_yet("No surrogate has been fitted yet.")
    runs, labels = [run for run in study.runs if not run.pending], Labels(units)
    plane = Plane(study, result, labels)
    fit = study.surrogate()
    g = np.array([np.nan if run.failed else fit.combine(np.array([run.y]))[0] for run in runs])
    x, grid, valued = plane.runs(runs), plane.grid, np.isfinite(g)
    surface = fit.combine(fit.predict(plane.points)).reshape(grid[0].shape)
    axes = new_axes(5.4)
    if len(grid) == 1:
        axes.plot(grid[0], surface, color="k", label="surrogate")
        axes.axhline(0, color=GREY, lw=0.6)
    elif surface.min() < 0 < surface.max():
        axes.contourf(*grid, surface, [surface.min(), 0], colors=RED, alpha=0.1)
        axes.contour(*grid, surface, [0], colors="k")
        axes.plot([], [], "k", label="surrogate's limit state")
    height = x[:, 1] if len(grid) == 2 else np.where(valued, g, 0.0)
    searched, probe = np.array([(bool(run.predicted), run.probe) for run in runs]).T
    roles = (("initial", ~searched, "o"), ("search", searched & ~probe, "D"), ("probe", probe, "^"))
    marks = [
        (f"{role}, {state}", valued & has_role & has_state, marker, colour)
        for role, has_role, marker in roles
        for state, has_state, colour in (("safe", g > 0, BLUE), ("fails", g <= 0, RED))
    ]
    for label, rows, marker, colour in (
        *marks,
        ("collapsed", g == -np.inf, "v", RED),
        ("safe by an unknown amount", g == np.inf, "s", GREEN),
        ("no value", np.isnan(g), "x", "k"),
    ):
        if rows.any():
            fill = RED if colour == RED else "none"  # which tells them apart in black and white too
            axes.plot(
                x[rows, 0],
                height[rows],
                marker,
                label=label,
                ms=4.5,
                color=colour,
                mfc=fill,
                clip_on=False,
            )
    upright = plane.labels[1] if len(grid) == 2 else Facts(study, (), labels).margin
    return finished(axes, plane.labels[0], upright)


def importance(study: Study) -> Figure:
    """The share of up to 15 leading inputs of the `study` in the failure that governs."""
    return _bars(study.result().governing()[1].importance, "share in the failure, %")


def members(study: Study, labels: Mapping[str, str] | None = None) -> Figure:
    """The share of Pf of the `study`'s governing members: up to 15, or else along the rows.

    `labels` are other names for them, such as a result's `member_labels`.
    """
    shares = study.result().governing()[1].members or study.result().members
    by_row = collections.defaultdict[str, dict[int, float]](dict)
    for name, share in shares.items():
        if found := re.fullmatch(r"([^+]+)\[(\d+)\]", name):
            by_row[found[1]][int(found[2])] = 100 * share
    if sum(map(len, by_row.values())) <= _MOST_BARS:
        return _bars({(labels or {}).get(n, n): s for n, s in shares.items()}, "share of Pf, %")
    axes = new_axes(3.8)
    for name, own in by_row.items():
        axes.bar([*own], [*own.values()], width=0.9, alpha=0.8, label=name)
    return finished(axes, "row", "share of Pf, %")


def _bars(by_name: Mapping[str, float], label: str) -> Figure:
    shares = sorted(by_name.items(), key=lambda item: item[1])[-_MOST_BARS:]
    if not shares:
        return nothing_yet("No failure region is known.")
    axes = new_axes(1 + 0.28 * len(shares))
    bars = axes.barh(range(len(shares)), [100 * share for _, share in shares], color=BLUE)
    axes.bar_label(bars, fmt="%.0f", padding=3)
    axes.set_yticks(range(len(shares)), [name[:40] for name, _ in shares], parse_math=False)
    axes.margins(x=0.1)
    return finished(axes, label)
