"""What all plots share."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, RED, GREEN, GREY = "#1f66b0", "#c8372d", "#2a7d46", "#666666"
_WIDTH = 6  # inches, as are the heights


def new_axes(height: float, panels: int = 1, **options: Any) -> Any:
    """Those of a new figure: one, or an array of several from top to bottom."""
    return Figure(figsize=(_WIDTH, height), layout="constrained").subplots(panels, **options)


def nothing_yet(reason: str) -> Figure:
    figure = Figure(figsize=(_WIDTH, 0.6))
    figure.text(0.5, 0.5, reason, ha="center", va="center", color=GREY)
    return figure


def name_axes(axes: Axes, x: str, y: str = "") -> None:
    """A user's names are text, even with a dollar sign."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)


def finished(axes: Axes, x: str, y: str = "") -> Figure:
    name_axes(axes, x, y)
    return with_legend(axes)


def with_legend(axes: Any) -> Figure:
    """The figure of these axes, with one legend below all its panels."""
    handles = {
        label.replace("$", r"\$"): handle
        for panel in axes.figure.axes
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    if handles:
        place = "outside lower center"
        axes.figure.legend(handles.values(), handles, loc=place, ncols=3, frameon=False, fontsize=9)
    return axes.figure
