"""Pf over a range or over steps."""

import contextlib
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from scipy import special

from abpce_core import InputError
from abpce_questions import CurveStudy
from abpce_report._figures import BLUE, GREEN, GREY, RED, finished, new_axes, nothing_yet
from abpce_report._labels import Labels

_LINES = {
    "pf": ("Pf", BLUE, "-"),
    "cumulative": ("cumulative", RED, "-"),
    "annual": ("given survival", GREEN, "--"),
}


def curve(study: CurveStudy, *, units: Mapping[str, str] | None = None) -> Figure:
    """Each of the curve's probabilities with its 95 % band, and the levels of the runs.

    `units` are text by the name of an input of the `study`.
    """
    result = study.result()
    rows = result.table()
    table = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    if not (table["pf"] > 0).any():
        return nothing_yet("No failure region is known.")
    axes, levels = new_axes(4.6), table["level"]
    shown = [key for key in _LINES if key in table]
    for key in shown:
        (label, colour, style), prefix = _LINES[key], "" if key == "pf" else f"{key}_"
        ends = table[f"{prefix}low"], table[f"{prefix}high"]
        axes.fill_between(levels, *ends, color=colour, alpha=0.2, lw=0)
        label = "at that time" if key == "pf" and len(shown) > 1 else label
        axes.plot(levels, np.maximum(table[key], 1e-300), style, color=colour, lw=1.2, label=label)
    with contextlib.suppress(InputError):
        if len(shown) == 1 and (fit := result.lognormal()):
            positive = levels[levels > 0]
            fitted = special.ndtr(np.log(positive / fit.median) / fit.dispersion)
            axes.plot(positive, fitted, ":", color="k", lw=1, label="best lognormal")
    column = study.inputs.names.index(result.over)
    run_at = [run.x[column] for run in study.runs if not run.pending]
    at_the_foot = axes.get_xaxis_transform()
    axes.plot(run_at, [0.02] * len(run_at), "|", color=GREY, transform=at_the_foot, label="runs")
    lowest = max(table["pf"].min(), study.settings["smallest_pf"])
    highest = max(table[key].max() for key in shown)
    axes.set(yscale="log", ylim=(min(lowest, highest) / 3, min(3 * highest, 1.2)))
    axes.grid(alpha=0.3)
    return finished(axes, Labels(units).heading(result.over), "Pf")
