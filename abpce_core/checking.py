"""Checked conversion of what users pass as numbers, for plugins to refuse it in the same words."""

from abpce_core._support import floats, is_missing, real, whole

__all__ = ["floats", "is_missing", "real", "whole"]
