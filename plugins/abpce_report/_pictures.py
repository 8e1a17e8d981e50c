"""Plots as pictures for the page, alike whatever the user has set in matplotlib."""

import base64
import io
import threading
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

# matplotlib has one set of settings for the process. Two pages at once would each put back the
# other's.
_SETTINGS = threading.Lock()


def svg_of(plot: Callable[..., Figure], *arguments: Any, **options: Any) -> str:
    """An SVG file in base 64."""
    with _SETTINGS, matplotlib.style.context("default"):
        figure, file = plot(*arguments, **options), io.StringIO()
        font = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
        letters = {ord(letter) for text in figure.findobj(Text) for letter in text.get_text()}
        # Outlines look the same everywhere, but only the browser has a font for every script.
        if not letters <= font.get_charmap().keys():
            matplotlib.rcParams["svg.fonttype"] = "none"
            warnings.filterwarnings("ignore", "Glyph", module=__name__)
        figure.savefig(file, format="svg", metadata={"Date": None})
    svg = "".join(letter if letter.isprintable() else " " for letter in file.getvalue())  # for XML
    return base64.b64encode(svg.encode()).decode()
