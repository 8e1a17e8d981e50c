"""What is fitted to the runs: one output, and the limit state of a whole system."""

from abpce_core._fits.fit import Ensemble, Fit, checked
from abpce_core._fits.fitted import FittedSurrogate
from abpce_core._fits.limit_state import LimitState
from abpce_core._fits.system import System
from abpce_core._fits.tally import Tally

__all__ = ["Ensemble", "Fit", "FittedSurrogate", "LimitState", "System", "Tally", "checked"]
