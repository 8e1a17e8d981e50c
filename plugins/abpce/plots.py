"""Plots of a study. Each returns a matplotlib figure."""

from abpce_report.plots import *  # noqa: F403
