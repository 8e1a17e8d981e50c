"""Members that no run has shown yet.

Where pieces differ by one input each, those inputs are the resistances of members under common
loads. Any other input may then be the resistance of a member that seldom decides.
"""

import numpy as np

from abpce_core import Array
from abpce_methods._surrogates.pieces.pieces import Pieces

_FEWEST_RUNS = 5  # of a piece whose slopes are believed
_DOMINANT = 0.6  # the share of one input in the squared slopes that set a piece apart
_SHARED = 0.12  # of a member's own slope: an input with more in every piece is a load


def unseen_siblings(pieces: Pieces) -> Array:
    """Their slopes (S, D); none unless two pieces look like members."""
    slopes = pieces.weights[pieces.support >= _FEWEST_RUNS, pieces.slopes]
    if len(slopes) < 2:
        return slopes[:0]
    middle = np.sort(slopes, axis=0)[[(len(slopes) - 1) // 2, len(slopes) // 2]]
    shared = np.clip(0.0, *middle)
    own = slopes - shared
    leads = np.abs(own).argmax(axis=1)
    leading = own[np.arange(len(own)), leads]
    members = leading**2 > _DOMINANT * (own**2).sum(axis=1)
    if len(set(leads[members])) < 2:
        return slopes[:0]
    size = np.median(np.abs(leading[members]))
    free = np.abs(shared) < _SHARED * size
    free[leads[members]] = False
    axes = np.eye(len(shared))[free]
    return np.vstack([shared + sign * size * axes for sign in np.unique(np.sign(leading[members]))])
