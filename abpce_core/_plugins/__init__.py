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
from abpce_core._plugins.hooks import hookimpl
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
from abpce_core._plugins.result import ComponentResult, Probability, Result
from abpce_core._plugins.stages import Adapting, Assess, Question, Stage, Steering, StudyStage

__all__ = [
    "Adapting",
    "Assess",
    "Check",
    "ComponentResult",
    "Design",
    "Estimate",
    "Estimator",
    "Evidence",
    "Interpreter",
    "Iteration",
    "Judge",
    "LearningFunction",
    "Method",
    "Probability",
    "Question",
    "Registry",
    "Result",
    "Sampler",
    "Search",
    "Stage",
    "Standing",
    "Status",
    "Steering",
    "StoppingCriterion",
    "StudyStage",
    "Surrogate",
    "contracts",
    "history_frame",
    "hookimpl",
]
