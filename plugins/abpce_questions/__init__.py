"""A study with its further questions: see docs/questions.md, curves.md and observations.md."""

from abpce_questions._afterwards import carry_over, partial_factors
from abpce_questions._curves.curve import Curve
from abpce_questions._curves.study import CurveStudy
from abpce_questions._describing.description import Description, SobolIndices, Statistic
from abpce_questions._events.observations import Likelihood, Measured, Survived
from abpce_questions._proof_load import ProofLoad
from abpce_questions._study import Study
from abpce_questions._what_if import GO_ON

__all__ = [
    "GO_ON",
    "Curve",
    "CurveStudy",
    "Description",
    "Likelihood",
    "Measured",
    "ProofLoad",
    "SobolIndices",
    "Statistic",
    "Study",
    "Survived",
    "carry_over",
    "partial_factors",
]
