"""Pf over a quantity that the study sets. See docs/curves.md."""
