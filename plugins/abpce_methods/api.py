"""What further questions and other goals build on."""

from abpce_methods._analysis.analysis import Analysis, estimate_as_told
from abpce_methods._analysis.calibration import Calibration
from abpce_methods._analysis.findings import Updated, findings
from abpce_methods._analysis.interval import calibrated
from abpce_methods._analysis.noise import noise_of
from abpce_methods._analysis.readings import Readings
from abpce_methods._analysis.unseen_modes import detection_of
from abpce_methods._censoring.surrogate import CensoredRegression
from abpce_methods._estimators.auto import Automatic
from abpce_methods._estimators.importance import ImportanceSampling, Sampled
from abpce_methods._estimators.regions import conclude, nothing_found
from abpce_methods._estimators.sample import equally_likely
from abpce_methods._estimators.tempering import temper
from abpce_methods._estimators.weighted import Weighted, failing
from abpce_methods._export.surrogate import StudySurrogate, fingerprint_of
from abpce_methods._fits.fit import Fit
from abpce_methods._fits.fitting import fit_runs
from abpce_methods._fits.forecasts import CrossValidation, forecasts_at, of_one_output, residuals_of
from abpce_methods._fits.limit_state import LimitState
from abpce_methods._fits.mapped import Mapped
from abpce_methods._learning.proposals import probes_of
from abpce_methods._noise.record import Noise
from abpce_methods._progress import outlook
from abpce_methods._responses.formula import Formula, NoLimit, formula_in
from abpce_methods._responses.space import model_space
from abpce_methods._responses.surrogate import ThroughFormula
from abpce_methods._responses.told import responses_of
from abpce_methods._result import Probability, Result
from abpce_methods._search import GuardedSearch
from abpce_methods._surrogates.kriging.surrogates import PolynomialChaosKriging
from abpce_methods._verdict import Requirement, Verdict, beta_of, worst_verdict

__all__ = [
    "Analysis",
    "Automatic",
    "Calibration",
    "CensoredRegression",
    "CrossValidation",
    "Fit",
    "Formula",
    "GuardedSearch",
    "ImportanceSampling",
    "LimitState",
    "Mapped",
    "NoLimit",
    "Noise",
    "PolynomialChaosKriging",
    "Probability",
    "Readings",
    "Requirement",
    "Result",
    "Sampled",
    "StudySurrogate",
    "ThroughFormula",
    "Updated",
    "Verdict",
    "Weighted",
    "beta_of",
    "calibrated",
    "conclude",
    "detection_of",
    "equally_likely",
    "estimate_as_told",
    "failing",
    "findings",
    "fingerprint_of",
    "fit_runs",
    "forecasts_at",
    "formula_in",
    "model_space",
    "noise_of",
    "nothing_found",
    "of_one_output",
    "outlook",
    "probes_of",
    "residuals_of",
    "responses_of",
    "temper",
    "worst_verdict",
]
