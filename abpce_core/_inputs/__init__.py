"""Random inputs: marginals, dependence, the map to standard normal space, and polynomials."""

from abpce_core._inputs.compound import CompoundInput
from abpce_core._inputs.continuous import (
    Beta,
    ByMoments,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from abpce_core._inputs.copula import principal_factor
from abpce_core._inputs.entries import as_marginal
from abpce_core._inputs.lattice import Lattice, lattice_of, new_points, runnable
from abpce_core._inputs.marginal import Atoms, Marginal, from_tails, to_tails
from abpce_core._inputs.model import Inputs
from abpce_core._inputs.polynomials import MAX_DEGREE, Family, families

__all__ = [
    "MAX_DEGREE",
    "Atoms",
    "Beta",
    "ByMoments",
    "CompoundInput",
    "Exponential",
    "Family",
    "Gamma",
    "Gumbel",
    "Inputs",
    "Lattice",
    "Lognormal",
    "Marginal",
    "Normal",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "as_marginal",
    "families",
    "from_tails",
    "lattice_of",
    "new_points",
    "principal_factor",
    "runnable",
    "to_tails",
]
