"""What plugins are written against: hooks, components and their records, and the registry."""

from abpce_core._plugins import contracts
from abpce_core._plugins.components import (
    Estimator,
    Interpreter,
    Judge,
    LearningFunction,
    Method,
    Sampler,
    StoppingCriterion,
    Surrogate,
)
from abpce_core._plugins.draws import Draws, Pool, stream
from abpce_core._plugins.fitted import FittedSurrogate
from abpce_core._plugins.hooks import hookimpl
from abpce_core._plugins.limit_state import Ensemble, LimitState, Tally, decisive_output
from abpce_core._plugins.on_lattice import OnLattice
from abpce_core._plugins.records import (
    Check,
    Design,
    Estimate,
    Evidence,
    Iteration,
    Search,
    Standing,
    Status,
    history_frame,
)
from abpce_core._plugins.registry import Registry
from abpce_core._plugins.system import System

__all__ = [
    "Check",
    "Design",
    "Draws",
    "Ensemble",
    "Estimate",
    "Estimator",
    "Evidence",
    "FittedSurrogate",
    "Interpreter",
    "Iteration",
    "Judge",
    "LearningFunction",
    "LimitState",
    "Method",
    "OnLattice",
    "Pool",
    "Registry",
    "Sampler",
    "Search",
    "Standing",
    "Status",
    "StoppingCriterion",
    "Surrogate",
    "System",
    "Tally",
    "contracts",
    "decisive_output",
    "history_frame",
    "hookimpl",
    "stream",
]
