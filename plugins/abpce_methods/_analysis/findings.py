"""What a result says besides Pf."""

from typing import Any

from abpce_methods._analysis import design_points, noise, unseen_modes
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.failure_sample import FailureSample
from abpce_methods._analysis.sensitivities import sensitivities
from abpce_methods._threads import one_blas_thread


@one_blas_thread()
def findings(analysis: Analysis) -> dict[str, Any]:
    """Fields of the `Result`."""
    inputs, limit_state = analysis.inputs, analysis.limit_state.smooth()
    failures = analysis.estimate.failures
    if failures is None or len(failures) == 0:
        return {}
    likeliest = design_points.design_points(limit_state, failures)
    points = inputs.to_physical(likeliest).tolist()
    sample = FailureSample.of(analysis)
    return {
        "detection": unseen_modes.detection_of(analysis),
        "noise": noise.noise_of(analysis),
        "members": sample.member_shares(),
        "modes": sample.mode_shares(),
        "sensitivities": sensitivities(analysis, sample, likeliest[0]),
        "design_points": tuple(dict(zip(inputs.names, x, strict=True)) for x in points),
        "importance": design_points.importance(inputs, limit_state, failures),
    }
