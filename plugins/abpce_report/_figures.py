"""What all plots share."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, RED, GREEN, GREY = "#1f66b0", "#c8372d", "#2a7d46", "#666666"
_WIDTH = 6  # inches, as are the heights


def new_figure(height: float) -> Figure:
    return Figure(figsize=(_WIDTH, height), layout="constrained")


def nothing_yet(reason: str) -> Figure:
    figure = new_figure(0.6)
    figure.text(0.5, 0.5, reason, ha="center", va="center", color=GREY)
    return figure


def name_axes(axes: Axes, x: str, y: str) -> None:
    """With a legend below. A user's names are text, even with a dollar sign."""
    axes.set_xlabel(x, parse_math=False)
    axes.set_ylabel(y, parse_math=False)
    legend = axes.legend(
        loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, frameon=False, fontsize=9
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
