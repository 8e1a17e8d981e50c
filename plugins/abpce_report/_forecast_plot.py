"""Each run against what was forecast for it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abpce_core import Array, AskTell, Study
from abpce_methods.api import LimitState
from abpce_report._facts import Facts
from abpce_report._figures import BLUE, GREEN, GREY, RED, finished, new_axes, nothing_yet
from abpce_report._labels import Labels

_MARGIN = 0.08  # of the runs' range, on either side
_EDGE = 0.015  # of the axes: where a mark stands for what lies beyond them
_MOST_NAMED = 6  # outputs with a colour of their own; a longer legend would crowd out the plot


def forecasts(
    study: AskTell[Any], *, outputs: Sequence[str] = (), units: Mapping[str, str] | None = None
) -> Figure:
    """Each observed value against what was predicted before the run, with twice the spread.

    The axes follow the runs. A forecast beyond them stands at the top or the bottom, and a run of
    which only the sign counts at the left or the right.
    `outputs` name those of the `study`, and `units` are text by those names.
    """
    facts = Facts(study, outputs, Labels(units))
    runs = [run for run in study.runs if run.predicted and not run.pending and not run.failed]
    if isinstance(study, Study) and runs:
        runs = list(LimitState.of(study.state.limit_state).as_seen(runs)) if study.history else []
    if not (runs := [run for run in runs if len(run.y) == len(run.predicted)]):
        return nothing_yet("No run has been predicted before it was made.")
    table = np.array([(run.y, run.predicted, run.spread) for run in runs]).transpose(1, 2, 0)
    observed, predicted, spread = table
    axes, count = new_axes(4.8), len(observed)
    if count > 1:
        table /= np.array([*map(_scale, observed, predicted)])[:, None]
    valued = np.isfinite(observed)
    low, high = _range(observed[valued] if valued.any() else predicted[np.isfinite(predicted)])
    inset = _EDGE * (high - low)

    if 1 < count <= _MOST_NAMED:
        for name, *columns in zip(facts.names, observed, predicted, spread, strict=False):
            _bars(axes, *columns, label=name)
    else:
        _bars(axes, observed, predicted, spread, label="run, with twice the spread", color=BLUE)
    x, y = table[:2].clip(low + inset, high - inset)
    for label, rows, marker, colour in (
        ("failed, sign only", observed == -np.inf, "<", RED),
        ("safe, sign only", observed == np.inf, ">", GREEN),
        ("forecast above the plot", valued & (predicted > high), "^", "k"),
        ("forecast below the plot", valued & (predicted < low), "v", "k"),
    ):
        if rows.any():
            axes.plot(x[rows], y[rows], marker, color=colour, mfc="none", label=label)
    if valued.any():
        axes.axline((0, 0), slope=1, color=GREY, lw=0.8, label="exact")
    else:
        axes.set_xticks([])
    axes.axhline(0, color=GREY, lw=0.4)
    axes.set(xlim=(low, high), ylim=(low, high))
    g = "g, scaled for each output" if count > 1 else facts.margin
    return finished(axes, f"observed {g}", f"predicted {g}")


def _scale(observed: Array, predicted: Array) -> float:
    values = observed[np.isfinite(observed)]
    return float(np.abs(values if values.size else predicted).max()) or 1.0


def _range(values: Array) -> tuple[float, float]:
    """It holds the limit state too."""
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    margin = _MARGIN * (high - low) or 1.0
    return low - margin, high + margin


def _bars(axes: Axes, observed: Array, predicted: Array, spread: Array, **style: Any) -> None:
    if (valued := np.isfinite(observed)).any():
        bars = observed[valued], predicted[valued], 2 * spread[valued]
        drawn = axes.errorbar(*bars, fmt="o", ms=3, lw=0.6, **style)
        drawn.lines[2][0].set_alpha(0.45)  # so that the points stand out from the bars
