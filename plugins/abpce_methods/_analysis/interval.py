"""The 95 % interval for the true Pf: quantiles of draws that hold every doubt."""

import attrs
import numpy as np
from scipy import special

from abpce_core import Array, Estimate, Inputs
from abpce_methods._analysis import noise, tables, unseen_modes
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.calibration import interval_of, pf_draws
from abpce_methods._analysis.failed_runs import has_failure, has_run_every_point
from abpce_methods._analysis.readings import Readings
from abpce_methods._stopping import FEWEST_FORECASTS, USUAL_DETECTION, USUAL_TOLERANCE
from abpce_methods.unseen import unseen_probability

_NEAR_FAILURE = 0.05  # of the typical value: a run this near to 0 has found the limit state
# A search ends when its interval happens to be narrow. These quantiles then hold Pf in about 95 %.
_AFTER_A_STOP = np.array([0.01, 0.99])
_VINE_ERROR = 0.02  # in beta: its transforms are 10 % off at 4.5 standard deviations


def calibrated(analysis: Analysis) -> Estimate:
    """The estimate with its intervals, unless its estimator has given one."""
    estimate, readings = analysis.estimate, Readings(analysis)
    tested = sum(not residual.probe for residual in analysis.residuals)
    notes = {"forecasts": tested, "at_the_floor": noise.is_at_the_floor(analysis)}
    estimate = attrs.evolve(estimate, notes={**notes, **estimate.notes})
    if estimate.interval:
        return estimate
    draws = pf_draws(analysis)
    low, high = _whole_interval(analysis, draws)
    if other := readings.collapsed:
        other = attrs.evolve(other, confirmed=analysis.confirmed)
        high = max(high, _whole_interval(other, pf_draws(other))[1])
    low = 0.0 if readings.hide_the_failure_domain else low
    whole = tables.no_wider_than_counting(analysis, low, high)
    shift, mass = inexactness(analysis.inputs)
    if shift or mass:
        low, high = special.ndtr(special.ndtri(whole) + np.array([-shift, shift])).tolist()
        whole = max(low - mass, 0.0), min(high + mass, 1.0)
    return attrs.evolve(estimate, interval=whole, surrogate_interval=interval_of(analysis, draws))


def inexactness(inputs: Inputs) -> tuple[float, float]:
    """How far beta, and then Pf, may be off because the inputs are not exactly as stated."""
    shift = sum(getattr(entry, "left_out", 0.0) for entry in inputs.stated.values())
    shift += _VINE_ERROR * (inputs.copula is not None)
    return shift, sum(each.inexact_mass for each in inputs.marginals.values())


def _whole_interval(analysis: Analysis, draws: Array) -> tuple[float, float]:
    """With the sampling error and the modes that the fit lacks."""
    estimate, rng = analysis.estimate, np.random.default_rng(1)
    sampling = np.exp(min(estimate.cov, 10.0) * rng.standard_normal(len(draws)))
    draws = draws * sampling if estimate.pf else draws + estimate.resolution
    draws = np.maximum(draws + unseen_modes.probabilities(analysis, len(draws)), 0.0)
    low, high = interval_of(analysis, draws, _AFTER_A_STOP)
    low = min(low, 1 - estimate.resolution)
    is_complete = has_run_every_point(analysis) and not any(run.failed for run in analysis.runs)
    if is_only_bounded(analysis) and not is_complete:
        return 0.0, max(high, analysis.sought)
    if analysis.confirmed or is_complete:
        return low, high
    if estimate.pf > 0 and (has_failure(analysis) or _came_near_failure(analysis)):
        # An unsettled fit errs as far down as up, though its replicates reach mostly up.
        low = min(low, estimate.pf**2 / high)
        # Until the probes have passed, a second mode may be as large as the first.
        return low, min(high + estimate.pf, 1.0)
    # The limit state is a guess, so only what the runs rule out is ruled out.
    fails = analysis.limit_state.fails
    safe = analysis.told[[not (run.failed or fails(run.y)) for run in analysis.runs]]
    return 0.0, min(max(high + estimate.pf, unseen_probability(safe)), 1.0)


def is_only_bounded(analysis: Analysis) -> bool:
    """Whether a study passed by its probes, with runs that do not suffice to know Pf."""
    if not (analysis.confirmed and analysis.sought):
        return False
    tested = sum(not residual.probe for residual in analysis.residuals)
    if tested >= FEWEST_FORECASTS and _came_near_failure(analysis):
        return False
    is_narrow = np.ptp(interval_of(analysis)) < USUAL_TOLERANCE * analysis.estimate.pf
    of_its_own = attrs.evolve(analysis, sought=0.0)
    return not (is_narrow and unseen_modes.detection_of(of_its_own) >= USUAL_DETECTION)


def _came_near_failure(analysis: Analysis) -> bool:
    """Whether a run that was aimed at the limit state all but hit it."""
    size = np.median(np.abs(analysis.limit_state.predict(analysis.told)))
    return any(abs(residual.observed) < _NEAR_FAILURE * size for residual in analysis.residuals)
