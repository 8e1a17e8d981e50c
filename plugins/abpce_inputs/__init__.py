"""Distributions as codes and test reports state them, and a table of what was understood."""

from abpce_inputs._derived import GEV, GumbelMin, Intermittent, maximum_of
from abpce_inputs._stated import fitted, from_fractile, lognormal_of_log
from abpce_inputs._table import inputs_table

__all__ = [
    "GEV",
    "GumbelMin",
    "Intermittent",
    "fitted",
    "from_fractile",
    "inputs_table",
    "lognormal_of_log",
    "maximum_of",
]
