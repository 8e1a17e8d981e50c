"""What plugins are written against: hooks, components and their records, and the registry."""

from abpce_core._plugins import contracts
from abpce_core._plugins.components import (
    PARTS,
    Estimator,
    Goal,
    LearningFunction,
    Method,
    Sampler,
    StoppingCriterion,
    Surrogate,
)
from abpce_core._plugins.hooks import hookimpl
from abpce_core._plugins.records import (
    Estimate,
    Iteration,
    Proposal,
    Residual,
    Search,
    Status,
    TrainingData,
)
from abpce_core._plugins.registry import Registry
from abpce_core._plugins.result import Result

__all__ = [
    "PARTS",
    "Estimate",
    "Estimator",
    "Goal",
    "Iteration",
    "LearningFunction",
    "Method",
    "Proposal",
    "Registry",
    "Residual",
    "Result",
    "Sampler",
    "Search",
    "Status",
    "StoppingCriterion",
    "Surrogate",
    "TrainingData",
    "contracts",
    "hookimpl",
]
