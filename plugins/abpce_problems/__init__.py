"""Benchmark problems with reference failure probabilities."""

from collections.abc import Mapping
from types import MappingProxyType

from abpce_problems._analytic import FOUR_BRANCH, OTHERS
from abpce_problems._frame import FRAME
from abpce_problems._problem import Problem
from abpce_problems._truss import TRUSS

__all__ = ["PROBLEMS", "Problem"]

PROBLEMS: Mapping[str, Problem] = MappingProxyType(
    {"four-branch": FOUR_BRANCH, "truss": TRUSS, "frame": FRAME, **OTHERS}
)
