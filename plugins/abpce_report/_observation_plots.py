"""Pf and the inputs, before and after observations."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from abpce_questions import Study
from abpce_report._figures import (
    BLUE,
    GREY,
    finished,
    name_axes,
    new_axes,
    nothing_yet,
    with_legend,
)
from abpce_report._labels import Labels

_SHARES = np.linspace(0.001, 0.999, 999)  # whose quantiles stand for a distribution
_PRIOR_POINTS, _BINS = 20_000, 40
_MOST_INPUTS, _UNCHANGED = 6, 0.05  # the second in standard deviations


def observations(study: Study) -> Figure:
    """Pf before and after what the `study` was `given`, each with its 95 % interval."""
    result = study.result()
    if result.before is None or not result.pf > 0 < result.before.pf:
        return nothing_yet("There is no Pf given observations.")
    axes = new_axes(1.8)
    for row, colour, pf, interval in (
        (0, BLUE, result.pf, result.interval),
        (1, GREY, result.before.pf, result.before.interval),
    ):
        axes.plot(np.maximum(interval, pf / 100), [row, row], color=colour, lw=2)
        axes.plot(pf, row, "o", color=colour, ms=4)
        axes.annotate(f"{pf:.2e}", (pf, row), (0, 6), textcoords="offset points", ha="center")
    ends = sorted([result.pf, result.before.pf])
    axes.set(xscale="log", xlim=(ends[0] / 4, ends[1] * 4), ylim=(-0.5, 1.7))
    axes.set_yticks([0, 1], ["after", "before"])
    axes.grid(axis="x", alpha=0.3)
    return finished(axes, "Pf")


def posterior(study: Study, *, units: Mapping[str, str] | None = None) -> Figure:
    """The density of those inputs of the `study` that changed most, before and after.

    `units` are text by the name of an input.
    """
    inputs, after = study.inputs, study.result().posterior
    if not after:
        return nothing_yet("There is no distribution given observations.")
    x = inputs.to_physical(
        np.random.default_rng(0).standard_normal((_PRIOR_POINTS, inputs.dimension))
    )
    priors = dict(zip(inputs.names, np.quantile(x, _SHARES, axis=0).T, strict=True))
    posteriors = {name: np.array([*map(each.quantile, _SHARES)]) for name, each in after.items()}

    def change(name: str) -> float:
        return float(np.abs(posteriors[name] - priors[name]).mean() / (priors[name].std() or 1.0))

    first, *others = sorted(after, key=change, reverse=True)[:_MOST_INPUTS]
    names = [first, *(name for name in others if change(name) > _UNCHANGED)]
    panels = new_axes(0.3 + 1.6 * len(names), len(names), squeeze=False).flat
    for axes, name in zip(panels, names, strict=True):
        axes.hist(priors[name], _BINS, density=True, color=GREY, alpha=0.4, label="before")
        axes.hist(posteriors[name], _BINS, density=True, color=BLUE, alpha=0.6, label="after")
        axes.set_yticks([])
        name_axes(axes, Labels(units).heading(name), "density")
    return with_legend(axes)
