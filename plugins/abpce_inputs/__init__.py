"""Fields, conditional and discrete inputs, distributions as codes state them, and their table."""

from abpce_inputs._conditional import Conditional
from abpce_inputs._derived import GEV, GumbelMin, Intermittent, maximum_of
from abpce_inputs._discrete import Discrete
from abpce_inputs._field import RandomField
from abpce_inputs._stated import fitted, from_fractile, lognormal_of_log
from abpce_inputs._table import inputs_table

__all__ = [
    "GEV",
    "Conditional",
    "Discrete",
    "GumbelMin",
    "Intermittent",
    "RandomField",
    "fitted",
    "from_fractile",
    "inputs_table",
    "lognormal_of_log",
    "maximum_of",
]
