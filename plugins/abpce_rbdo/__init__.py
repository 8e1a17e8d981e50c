"""Reliability-based design optimisation."""

from abpce_rbdo._choice import Choice
from abpce_rbdo._constraint import ReliabilityConstraint
from abpce_rbdo._design_study import DesignStudy, minimize
from abpce_rbdo._optimum import Optimum

__all__ = ["Choice", "DesignStudy", "Optimum", "ReliabilityConstraint", "minimize"]
