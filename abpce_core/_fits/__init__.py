"""What is fitted to the runs: one output, and the limit state of a whole system."""

from abpce_core._fits.fit import Ensemble, Fit
from abpce_core._fits.fitted import FittedSurrogate
from abpce_core._fits.hindcasts import Hindcasts, as_tests, forecasts_at
from abpce_core._fits.limit_state import LimitState, decisive_output
from abpce_core._fits.memory import recalled
from abpce_core._fits.noise import Noise
from abpce_core._fits.on_lattice import OnLattice
from abpce_core._fits.system import System
from abpce_core._fits.tally import Tally

__all__ = [
    "Ensemble",
    "Fit",
    "FittedSurrogate",
    "Hindcasts",
    "LimitState",
    "Noise",
    "OnLattice",
    "System",
    "Tally",
    "as_tests",
    "decisive_output",
    "forecasts_at",
    "recalled",
]
