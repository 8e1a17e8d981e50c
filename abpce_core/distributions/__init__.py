"""What a distribution, or another kind of input, is made from. It is for plugin authors."""

from abpce_core._inputs import ByMoments, CompoundInput, from_tails, principal_factor, to_tails
from abpce_core._support import floats, real

__all__ = [
    "ByMoments",
    "CompoundInput",
    "floats",
    "from_tails",
    "principal_factor",
    "real",
    "to_tails",
]
