"""The statistics of a response."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.figure import Figure

from abpce_questions import Study
from abpce_report._figures import BLUE, GREY, RED, finished, new_axes
from abpce_report._labels import Labels

_MOST_GROUPS, _BAR = 12, 0.38


def _limits_of(study: Study, name: str) -> list[float]:
    """Those that are plain numbers. Others depend on the inputs, and have no place on an axis."""
    if name == "g":
        return [0.0]
    checks = getattr(study.formula and study.formula.function, "checks", ())
    stated = [(limit.output, limit.value) for limit in study.declared_limits]
    stated += [(check.output, check.limit) for check in checks]
    own = name, name.partition("[")[0]
    return [value for output, value in stated if output in own and isinstance(value, float)]


def _mark_limits(line: Callable[..., object], limits: list[float]) -> None:
    for limit in limits:
        line(limit, color=RED, ls="--", label="limit")


def histogram(
    study: Study,
    name: str = "g",
    *,
    limit: float | None = None,
    units: Mapping[str, str] | None = None,
) -> Figure:
    """The density of the response `name` of the `study`, with its 95 % band and its limit.

    Give the `limit` where the study knows it only through a formula. `units` are text by name.
    """
    edges, density, (low, high) = study.describe(name).histogram()
    axes = new_axes(3.6)
    axes.stairs(high, edges, baseline=low, fill=True, color=BLUE, alpha=0.3, label="95 % band")
    axes.stairs(density, edges, color=BLUE, label="estimate")
    _mark_limits(axes.axvline, _limits_of(study, name) if limit is None else [limit])
    axes.set_ylim(bottom=0)
    return finished(axes, Labels(units or study.units).heading(name), "density")


def sobol(study: Study, name: str = "g") -> Figure:
    """The Sobol' indices of the `study`'s response `name`, for up to 12 inputs, with intervals."""
    groups = [*study.describe(name).groups.items()][:_MOST_GROUPS]
    axes, places = new_axes(1.5 + 0.42 * len(groups)), -np.arange(len(groups))
    for order, label, shift, colour in (
        ("first", "first order", _BAR / 2, BLUE),
        ("total", "total", -_BAR / 2, "#a9c4e2"),
    ):
        indices = [getattr(each, order) for _, each in groups]
        values = np.array([index.value for index in indices])
        errors = np.abs(np.transpose([index.interval for index in indices]) - values)
        axes.barh(places + shift, values, _BAR, xerr=errors, color=colour, label=label, capsize=2)
    axes.set_yticks(places, [names[:40] for names, _ in groups], parse_math=False)
    axes.set_xlim(left=0)
    return finished(axes, f"share in the variance of {name}")


def along(
    study: Study,
    name: str = "g",
    input: str | None = None,
    *,
    units: Mapping[str, str] | None = None,
) -> Figure:
    """The `study`'s response `name` along one `input`, with the others at their medians.

    By default that is the input with the greatest total index. `units` are text by name.
    """
    description, labels = study.describe(name), Labels(units or study.units)
    input = input or next(iter(description.groups.values())).group[0]
    x, best, band = description.along(input)
    axes = new_axes(3.6)
    axes.fill_between(x, *band, color=BLUE, alpha=0.3, lw=0, label="95 % band")
    axes.plot(x, best, color=BLUE, label="surrogate")
    _mark_limits(axes.axhline, _limits_of(study, name))
    axes.grid(color=GREY, alpha=0.2)
    return finished(axes, labels.heading(input), labels.heading(name))
