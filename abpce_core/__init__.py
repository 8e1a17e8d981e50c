"""Failure probabilities from few model runs: the ask/tell core and its plugin interface."""

from abpce_core._ask_tell import AskTell
from abpce_core._components import (
    Check,
    Design,
    Estimate,
    Estimator,
    LearningFunction,
    Sampler,
    Search,
    StoppingCriterion,
    Surrogate,
)
from abpce_core._copula import Copula
from abpce_core._draws import Draws, Pool
from abpce_core._ensemble import Ensemble, LimitState, Tally
from abpce_core._errors import AbpceError, InputError, PluginError
from abpce_core._failed_runs import failing_streak
from abpce_core._geometry import nearest_distance
from abpce_core._hooks import hookimpl
from abpce_core._inputs import Inputs
from abpce_core._ledger import Run
from abpce_core._marginals import (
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
from abpce_core._registry import Registry
from abpce_core._result import Iteration, Result, Status
from abpce_core._study import Study
from abpce_core._values import Array

__all__ = [
    "AbpceError",
    "Array",
    "AskTell",
    "Beta",
    "Check",
    "Copula",
    "Design",
    "Draws",
    "Ensemble",
    "Estimate",
    "Estimator",
    "Exponential",
    "Gamma",
    "Gumbel",
    "InputError",
    "Inputs",
    "Iteration",
    "LearningFunction",
    "LimitState",
    "Lognormal",
    "Marginal",
    "Normal",
    "PluginError",
    "Pool",
    "Registry",
    "Result",
    "Run",
    "Sampler",
    "Search",
    "Status",
    "StoppingCriterion",
    "Study",
    "Surrogate",
    "Tally",
    "TruncatedNormal",
    "Uniform",
    "Weibull",
    "failing_streak",
    "hookimpl",
    "nearest_distance",
]
