"""A second opinion on probes that came out far below their forecasts.

The fit takes only the signs of far probes, since their values would bend it. Those values may be
another mode's all the same. So smooth pieces are fitted to all values, and where one of them fails
near enough to matter, and the fit does not, a run decides.
"""

import numpy as np

from abpce_core import Array, TrainingData, nearest_distance
from abpce_methods._analysis.analysis import Analysis
from abpce_methods._probing.coverage import Coverage
from abpce_methods._surrogates.pieces.ensemble import PiecewiseEnsemble
from abpce_methods._surrogates.pieces.search import find_pieces
from abpce_methods._threads import one_blas_thread

_REACH = 0.8  # beyond beta: a plane further out adds less than a twentieth of Pf
_APART = 1.0  # standard deviations: a run this near has decided already


@one_blas_thread()
def disputed_points(analysis: Analysis, pending: Array) -> Array:
    state, pf = analysis.limit_state, analysis.sought or analysis.estimate.pf
    is_one_value = len(state.fits) == 1 and state.fits[0].learned is None
    if not is_one_value or state.is_censored or state.fits[0].noise:
        return pending[:0]
    coverage = Coverage(state, pf, analysis.runs)
    if not (coverage.probes_missed or len(coverage.surprises)):
        return pending[:0]
    valued = np.isfinite(coverage.values)
    data = TrainingData(analysis.inputs, coverage.told[valued], coverage.values[valued])
    found = find_pieces(data, np.inf, analysis.rng("second opinion"))
    if found is None or found.unit < 0:
        return pending[:0]
    pieces = found.pieces
    directions = pieces.runs.terms.variables.downhill(pieces.weights[:, pieces.slopes])
    u = (coverage.beta + _REACH) * directions
    other = PiecewiseEnsemble.drawn(found, 2, analysis.rng("second opinion"))
    is_disputed = (other.predict(u) <= 0) & (state.lowest(u) > 0)
    return u[is_disputed & (nearest_distance(u, np.vstack([coverage.told, pending])) > _APART)]
