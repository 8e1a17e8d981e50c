"""Runs in the directions in which a fit itself suspects a failure mode that it has not seen."""

import numpy as np
from scipy import special

from abpce_core import Array
from abpce_methods._analysis.analysis import Analysis

# Beyond beta, since each of many members is safer than the whole: a run this far out clears a
# direction, and a new one goes that far.
_NEAREST, _AIM = 0.9, 1.3


def suspect_runs(analysis: Analysis, pending: Array) -> Array:
    dimension, pf = analysis.inputs.dimension, analysis.estimate.pf
    suspected = (fit.suspects for fit in analysis.limit_state.fits)
    directions = np.vstack([np.reshape(each, (-1, dimension)) for each in suspected])
    if pf == 0:
        return directions[:0]
    beta = max(-float(special.ndtri(pf)), 1.0)
    reached = (directions @ np.vstack([analysis.told, pending]).T).max(axis=1)
    return (beta + _AIM) * directions[reached < beta + _NEAREST]
