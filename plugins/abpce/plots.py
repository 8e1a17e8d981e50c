"""Plots of a study. Each returns a matplotlib figure."""

from abpce_report.plots import (
    convergence,
    curve,
    design,
    forecasts,
    importance,
    levels,
    members,
    observations,
    search,
)

__all__ = [
    "convergence",
    "curve",
    "design",
    "forecasts",
    "importance",
    "levels",
    "members",
    "observations",
    "search",
]
