"""The plots of `abpce.plots`, under their first name."""

from abpce_report.plots import convergence, design, forecasts, importance

__all__ = ["convergence", "design", "forecasts", "importance"]
