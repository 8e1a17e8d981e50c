"""What further questions and other goals build on."""

from abpce_methods._analysis.analysis import Analysis, estimate_as_told
from abpce_methods._analysis.calibration import calibrated
from abpce_methods._analysis.findings import findings
from abpce_methods._analysis.readings import Readings
from abpce_methods._censoring.surrogate import CensoredRegression
from abpce_methods._estimators.importance import density_on
from abpce_methods._estimators.regions import failure_regions
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._fits.fit import Fit
from abpce_methods._fits.fitting import fit_runs
from abpce_methods._fits.forecasts import forecasts_at, residuals_of
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._learning.proposals import probes_of
from abpce_methods._noise.record import Noise
from abpce_methods._responses.formula import Formula, formula_in
from abpce_methods._responses.surrogate import ThroughFormula
from abpce_methods._result import Probability, Result
from abpce_methods._search import GuardedSearch

__all__ = [
    "Analysis",
    "CensoredRegression",
    "Fit",
    "Formula",
    "GuardedSearch",
    "LimitState",
    "Noise",
    "Probability",
    "Readings",
    "Result",
    "ThroughFormula",
    "calibrated",
    "density_on",
    "equally_likely",
    "estimate_as_told",
    "failure_regions",
    "findings",
    "fit_runs",
    "forecasts_at",
    "formula_in",
    "probes_of",
    "residuals_of",
]
