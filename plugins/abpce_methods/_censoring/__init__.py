"""Runs that give only a sign, and values that would spoil the fit. See docs/collapse.md."""
