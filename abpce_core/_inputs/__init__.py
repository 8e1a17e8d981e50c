"""Random inputs: marginals, dependence, the map to standard normal space, and polynomials."""

from abpce_core._inputs.copula import Copula
from abpce_core._inputs.marginals import (
    Beta,
    Exponential,
    Gamma,
    Gumbel,
    Lognormal,
    Marginal,
    Normal,
    TruncatedNormal,
    Uniform,
    Weibull,
)
from abpce_core._inputs.model import Inputs
from abpce_core._inputs.polynomials import MAX_DEGREE, Family, families

__all__ = [
    "MAX_DEGREE",
    "Beta",
    "Copula",
    "Exponential",
    "Family",
    "Gamma",
    "Gumbel",
    "Inputs",
    "Lognormal",
    "Marginal",
    "Normal",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "families",
]
