"""The course of a design search."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from abpce_rbdo import Choice, DesignStudy
from abpce_report._figures import BLUE, GREY, new_axes, nothing_yet

_LEAST_SPAN = 0.1  # so that rounding does not look like a swing
_SPARE = 2.0  # a limit state with more beta to spare than this is drawn at the edge


def search(study: DesignStudy) -> Figure:
    """The cost, each beta against its target, and each design variable, over the `study`."""
    optimum = study.result()
    if not optimum.history:
        return nothing_yet("No design has been proposed yet.")
    steps = [step for step in optimum.history if step["beta"]]
    runs = [step["n_evaluations"] for step in steps]
    costs, betas, designs = new_axes(7.5, 3, sharex=True)
    costs.plot(runs, [step["cost"] for step in steps], ".-", color=BLUE, ms=3)
    costs.set_ylabel("cost")
    for index, state in enumerate(optimum.limit_states):
        spare = np.clip([s["beta"][index] - state["target"] for s in steps], -_SPARE, _SPARE)
        betas.plot(runs, spare, ".-", ms=3, lw=1.5 if state["active"] else 0.6)
    betas.update_datalim([(runs[0], -_LEAST_SPAN), (runs[0], _LEAST_SPAN)])
    betas.axhline(0, color=GREY, lw=0.6)
    betas.set_ylabel(f"beta - target, up to {_SPARE:g}")
    bounds = study.settings["bounds"]
    for name, span in bounds.items():
        designs.plot(runs, [_place(step["design"][name], span) for step in steps], ".-", ms=3)
    designs.set(xlabel="model runs", ylabel="place within the bounds", ylim=(-0.05, 1.05))
    for axes, names in ((betas, [s["name"] for s in optimum.limit_states]), (designs, [*bounds])):
        labels = [name[:24].replace("$", r"\$") for name in names]
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False, "fontsize": 8}
        axes.legend(axes.lines[: len(names)], labels, **place)
    return costs.figure


def _place(value: Any, span: Any) -> float:
    if isinstance(span, Choice):
        return span.values.index(value) / (len(span.values) - 1)
    return float((value - span[0]) / (span[1] - span[0]))
