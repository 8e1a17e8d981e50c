"""A study for people to read: `plots`, and one HTML page."""

from abpce_report._page import write_report

__all__ = ["write_report"]
