"""Judging a fit: the interval, the status and the advice. docs/trust.md gives the reasoning."""
