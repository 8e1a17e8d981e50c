"""What a result says besides Pf."""

from typing import Any

import attrs
import numpy as np

from abpce_core import Array
from abpce_methods._analysis import noise, sensitivities, unseen_modes
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._analysis.design_points import design_points, importance
from abpce_methods._analysis.failure_sample import FailureSample
from abpce_methods._estimators.weighted import Weighted
from abpce_methods._threads import one_blas_thread


@attrs.frozen(eq=False)
class Updated:
    """An event given observations, with many equally likely points of its own space."""

    event: Weighted
    failures: Array
    posterior: Array


@one_blas_thread()
def findings(analysis: Analysis, updated: Updated | None = None) -> dict[str, Any]:
    """Fields of the `Result`."""
    inputs, smooth = analysis.inputs, analysis.limit_state.smooth()
    failures, own = analysis.estimate.failures, slice(analysis.inputs.dimension)
    if failures is None or len(failures) == 0:
        return {}
    change_of_beta: sensitivities.Changes | None
    if updated:
        event, u, posterior = updated.event, updated.failures[:, own], updated.posterior[:, own]
        constraints = [event.g.predict, *event.conditions]
        likeliest = design_points(constraints, updated.failures, event.log_likelihood)[:, own]
        sample = FailureSample(analysis.limit_state, u, np.ones(len(u)), -np.ones(len(u)))
        is_reduced = inputs.dimension < len(inputs.marginals)
        widths = (posterior if is_reduced else inputs.scores(posterior)).std(axis=0)
        change_of_beta = sensitivities.by_score_function(analysis, u, posterior)
    else:
        likeliest, widths = design_points([smooth.predict], failures), np.ones(1)
        sample = FailureSample.of(analysis)
        change_of_beta = sensitivities.on_the_limit_state(analysis, sample)
    points = inputs.to_physical(likeliest).tolist()
    return {
        "detection": unseen_modes.detection_of(analysis),
        "noise": noise.noise_of(analysis),
        "members": sample.member_shares(),
        "modes": sample.mode_shares(),
        "sensitivities": sensitivities.of(analysis, likeliest[0], widths, change_of_beta),
        "design_points": tuple(dict(zip(inputs.names, x, strict=True)) for x in points),
        "importance": importance(inputs, smooth, failures, widths),
    }
